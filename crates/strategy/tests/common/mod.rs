//! Small problems with awkward shapes.

use pareto::Rows;
use problem::{Choice, Constraint, Domain, Goal, Objective, Problem, Schema, Space, Variable};

/// A problem given by a function from one row of values to its objectives and constraints.
pub struct Toy {
    schema: Schema,
    model: fn(&[f64], &mut [f64]),
}

impl Toy {
    /// The second objective is maximised. Constraints must not be positive.
    pub fn new(
        domains: Vec<Domain>,
        objectives: usize,
        constraints: usize,
        model: fn(&[f64], &mut [f64]),
    ) -> Self {
        let variable = |(at, domain)| Variable { name: format!("x{at}"), domain };
        let goal = |at| if at == 1 { Goal::Max } else { Goal::Min };
        let objective = |at| Objective { name: format!("f{at}"), goal: goal(at) };
        let constraint = |at| Constraint { name: format!("g{at}"), min: -f64::INFINITY, max: 0.0 };
        let schema = Schema {
            space: Space::new(domains.into_iter().enumerate().map(variable).collect()),
            objectives: (0..objectives).map(objective).collect(),
            constraints: (0..constraints).map(constraint).collect(),
        };
        Self { schema, model }
    }

    /// Gives every constraint these bounds.
    #[allow(dead_code)]
    pub fn within(mut self, min: f64, max: f64) -> Self {
        self.schema.constraints.iter_mut().for_each(|limit| (limit.min, limit.max) = (min, max));
        self
    }
}

impl Problem for Toy {
    fn schema(&self) -> &Schema {
        &self.schema
    }

    fn evaluate(&self, values: &Rows, outputs: &mut Rows, _scratch: &mut Vec<f64>) {
        for (row, values) in values.iter().enumerate() {
            (self.model)(values, outputs.row_mut(row));
        }
    }
}

#[allow(dead_code)]
pub fn reals(count: usize) -> Vec<Domain> {
    vec![Domain::Real { min: 0.0, max: 1.0, log: false }; count]
}

pub fn integer(min: i64, max: i64, log: bool) -> Domain {
    Domain::Integer { min, max, log }
}

pub fn words() -> Domain {
    Domain::Choices(["oak", "ash", "elm"].map(|word| Choice::Text(word.into())).into())
}

//! A problem that needs no model.

use pareto::Rows;

use crate::{Problem, Schema, formula::Program};

/// A problem whose outputs are all formulas.
#[derive(Debug)]
pub struct FormulaProblem {
    schema: Schema,
    program: Program,
}

impl FormulaProblem {
    /// Panics unless the program reads the schema's variables and writes its outputs.
    pub fn new(schema: Schema, program: Program) -> Self {
        let columns = (schema.space.variables().len(), schema.outputs());
        assert_eq!((program.inputs(), program.outputs()), columns, "a program for other columns");
        Self { schema, program }
    }
}

impl Problem for FormulaProblem {
    fn schema(&self) -> &Schema {
        &self.schema
    }

    fn evaluate(&self, values: &Rows, outputs: &mut Rows, scratch: &mut Vec<f64>) {
        self.program.evaluate(values, outputs, scratch);
    }
}

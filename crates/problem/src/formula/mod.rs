//! The formula language: named input columns in, output columns out.
//!
//! A formula goes through `lex` and `parse` to postfix steps. `expand` runs those steps once,
//! unrolling loops, to grow a `graph` in which constants are folded and repeats shared. `machine`
//! gives the graph's nodes registers, and runs them over many rows at a time. Only the parser
//! recurses, and only as deep as the nesting limit.
//!
//! ```
//! use pareto::Rows;
//! use swarmfront_problem::formula::{Body, Definition, Input, Program};
//!
//! let inputs = [Input::numbers("x", Some(2))];
//! let body = Body::Formula("sqrt(sum(i = 1..2, x[i]^2))".into());
//! let length = Definition { name: "length".into(), key: "length".into(), body };
//! let program = Program::compile(&inputs, &[], &[length])?;
//!
//! let mut lengths = Rows::default();
//! program.evaluate(&Rows::from_rows(2, [[3.0, 4.0]]), &mut lengths, &mut Vec::new());
//! assert_eq!(lengths.row(0), [5.0]);
//! # Ok::<(), swarmfront_problem::Invalid>(())
//! ```

mod expand;
mod fault;
mod graph;
mod lex;
mod machine;
mod operator;
mod order;
mod outline;
mod parse;
mod parts;
mod scope;

use crate::Invalid;
use expand::Expander;
use fault::Budget;
pub use lex::{check_name, names_used};
pub use machine::Program;
pub use outline::Outline;
use scope::Scope;

/// One column of the input rows, or several neighbouring ones.
#[derive(Clone, Debug, PartialEq)]
pub struct Input {
    pub name: String,
    /// The length of a vector.
    pub count: Option<usize>,
    /// For a choice of texts, the texts; the column holds an index into them. Otherwise empty.
    pub words: Vec<String>,
    /// Where some of those choices are numbers: each one's, and NaN for the others. Otherwise empty.
    pub numbers: Vec<f64>,
}

impl Input {
    pub fn numbers(name: &str, count: Option<usize>) -> Self {
        Self { name: name.into(), count, words: Vec::new(), numbers: Vec::new() }
    }
}

/// A value that formulas may use by name.
#[derive(Clone, Debug, PartialEq)]
pub struct Definition {
    pub name: String,
    /// Where the user wrote it: the key of any error about it.
    pub key: String,
    pub body: Body,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Body {
    Formula(String),
    Number(f64),
    Vector(Vec<f64>),
    /// Row after row, and the length of a row.
    Matrix(Vec<f64>, usize),
}

impl Program {
    /// Compiles `outputs`, in order, over rows that hold `inputs`, in order.
    ///
    /// Definitions and outputs may use one another in any order. All are checked, used or not.
    pub fn compile(
        inputs: &[Input],
        definitions: &[Definition],
        outputs: &[Definition],
    ) -> Result<Self, Invalid> {
        let all: Vec<&Definition> = definitions.iter().chain(outputs).collect();
        let scope = Scope::new(inputs, &all)?;

        let mut budget = Budget::default();
        let steps = all.iter().map(|definition| match &definition.body {
            Body::Formula(text) => {
                parse::parse(text, &scope, &mut budget).map_err(|fault| fault.within(definition))
            }
            Body::Number(number) => Ok(vec![(parse::Step::Number(*number), 0)]),
            Body::Vector(_) | Body::Matrix(..) => Ok(Vec::new()),
        });
        let steps = steps.collect::<Result<Vec<_>, _>>()?;

        let mut expander = Expander::new(&scope, all.len());
        for index in order::dependencies_first(&all, &steps)? {
            expander.define(index, &steps[index]).map_err(|fault| fault.within(all[index]))?;
        }
        let results = (definitions.len()..all.len())
            .map(|index| expander.output(index).map_err(|fault| fault.within(all[index])));
        let results = results.collect::<Result<Vec<_>, _>>()?;
        Ok(Self::assemble(expander.into_graph(), &results, scope.columns))
    }
}

//! What the parser makes: a flat list, so that nothing after it needs recursion.

use crate::formula::operator::{Binary, Unary};
use crate::formula::scope::Symbol;

/// One action on a stack of values.
#[derive(Clone, Copy, Debug)]
pub enum Step<'a> {
    Number(f64),
    Text(&'a str),
    Scalar(&'a Symbol<'a>),
    /// Takes an index.
    Element(&'a Symbol<'a>),
    /// Takes a row and a column.
    Cell(&'a Symbol<'a>),
    /// The counter of an open loop; the outermost is 0.
    Counter(usize),
    Unary(Unary),
    Binary(Binary),
    /// Comes before each branch of an `if`, whose steps end at `end`.
    Branch {
        taken_if: bool,
        end: usize,
    },
    /// Takes the test and both branches.
    Select,
    /// Takes both ends of the range. The body follows, and the step before `end` is `Repeat`.
    Loop {
        empty: f64,
        end: usize,
    },
    Repeat(Binary),
}

/// Steps, each with the byte of the formula that it came from.
pub type Steps<'a> = Vec<(Step<'a>, usize)>;

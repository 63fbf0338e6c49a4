//! The largest problem that is accepted.

/// Columns of variables, counting each element of a vector.
pub const VARIABLES_MAX: usize = 100_000;
pub const OBJECTIVES_MAX: usize = 32;
pub const CONSTRAINTS_MAX: usize = 10_000;
/// Variables with `when`.
pub const CONDITIONS_MAX: usize = 1000;
/// The elements of a model's list that formulas may index.
pub const LIST_MAX: usize = 10_000;
/// The length of a name, and of a text choice.
pub const NAME_CHARS_MAX: usize = 100;
/// Brackets, calls, signs and powers inside one another, in one formula.
pub const NESTING_MAX: usize = 200;
/// Numbers, names and operators in all formulas together, with each `sum` and `prod` written out.
pub const STEPS_MAX: usize = 4_000_000;
/// The calls for one design.
pub const REPEATS_MAX: u64 = 10_000;

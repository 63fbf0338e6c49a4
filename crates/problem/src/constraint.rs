//! The limits on one output.

/// A value that must stay within `min..=max`. An open side is infinite.
#[derive(Clone, Debug, PartialEq)]
pub struct Constraint {
    pub name: String,
    pub min: f64,
    pub max: f64,
}

impl Constraint {
    /// How far a value is outside, relative to the broken bound where that is above 1, so that a
    /// stress in pascals does not drown a length in metres.
    #[inline]
    pub fn violation(&self, value: f64) -> f64 {
        let bound = match value {
            _ if value < self.min => self.min,
            _ if value > self.max => self.max,
            _ => return 0.0,
        };
        ((value - bound).abs() / bound.abs().max(1.0)).max(f64::MIN_POSITIVE)
    }
}

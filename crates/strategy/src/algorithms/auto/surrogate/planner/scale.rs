//! The scale on which a process sees an output: linear, or logarithmic from beyond either end.
//!
//! Engineering outputs are mostly products and powers, which a logarithm turns into sums.

use std::f64::consts::{FRAC_1_SQRT_2, PI};

/// How far beyond the values a logarithm's pole may lie, as a share of their range.
const GAPS: [f64; 5] = [0.001, 0.01, 0.05, 0.25, 1.0];
/// So many deviations below a mean, a chance underflows; and so many above, it rounds to 1.
const NEVER: f64 = -37.0;
const ALWAYS: f64 = 8.0;

/// A normal distribution, on some scale.
#[derive(Clone, Copy, Debug)]
pub struct Belief {
    pub mean: f64,
    pub deviation: f64,
}

/// A number that follows from a [`Belief`], with its derivatives by the mean and the deviation.
#[derive(Clone, Copy, Debug, Default)]
pub struct Sloped {
    pub value: f64,
    pub by_mean: f64,
    pub by_deviation: f64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Curve {
    Linear,
    /// The pole is so far below the least value if `side` is 1, or above the most if it is -1.
    Logarithm {
        side: f64,
        gap: f64,
    },
}

#[derive(Clone, Copy, Debug)]
pub struct Scale {
    least: f64,
    range: f64,
    pub curve: Curve,
}

/// The chance that a standard normal value is less than `z`.
fn below(z: f64) -> f64 {
    0.5 * libm::erfc(-z * FRAC_1_SQRT_2)
}

fn density(z: f64) -> f64 {
    libm::exp(-0.5 * z * z) / (2.0 * PI).sqrt()
}

impl Scale {
    /// For values from `least` to `most`.
    pub fn new(least: f64, most: f64, curve: Curve) -> Self {
        Self { least, range: if most > least { most - least } else { 1.0 }, curve }
    }

    /// The curves that are worth comparing. Among them is the logarithm of the values themselves.
    pub fn curves(least: f64, most: f64) -> impl Iterator<Item = Curve> {
        let logarithms = [(1.0, least), (-1.0, -most)].into_iter().flat_map(move |(side, end)| {
            let natural = Some(end / (most - least)).filter(|gap| (1e-30..1.0).contains(gap));
            GAPS.into_iter().chain(natural).map(move |gap| Curve::Logarithm { side, gap })
        });
        [Curve::Linear].into_iter().chain(logarithms)
    }

    /// The share of the range from the least value; or, for a logarithm, from its pole.
    fn distance(self, value: f64) -> f64 {
        let share = (value - self.least) / self.range;
        match self.curve {
            Curve::Linear => share,
            Curve::Logarithm { side, gap } => gap + if side > 0.0 { share } else { 1.0 - share },
        }
    }

    /// It rises with the value, and is infinite past a pole.
    pub fn apply(self, value: f64) -> f64 {
        match self.curve {
            Curve::Linear => self.distance(value),
            Curve::Logarithm { side, .. } => side * libm::log(self.distance(value).max(0.0)),
        }
    }

    pub fn undo(self, target: f64) -> f64 {
        let share = match self.curve {
            Curve::Linear => target,
            Curve::Logarithm { side, gap } if side > 0.0 => libm::exp(target) - gap,
            Curve::Logarithm { gap, .. } => 1.0 + gap - libm::exp(-target),
        };
        self.least + self.range * share
    }

    /// The logarithm of how much it stretches the values around a `target`.
    pub fn log_stretch(self, target: f64) -> f64 {
        match self.curve {
            Curve::Linear => 0.0,
            Curve::Logarithm { side, .. } => -side * target,
        }
    }

    pub fn level(self, value: f64) -> Level {
        Level { distance: self.distance(value), target: self.apply(value) }
    }

    /// How far an output is expected to fall below each of some levels, counting 0 where it does not,
    /// as shares of the range.
    pub fn shortfalls(
        self,
        Belief { mean, deviation }: Belief,
        levels: &[Level],
        to: &mut Vec<Sloped>,
    ) {
        let (side, lognormal_mean) = match self.curve {
            Curve::Linear => (0.0, 0.0),
            Curve::Logarithm { side, .. } => {
                (side, libm::exp(side * mean + 0.5 * deviation * deviation))
            }
        };
        to.clear();
        to.extend(levels.iter().map(|&Level { distance, target }| {
            match (target - mean) / deviation {
                z if z < NEVER => Sloped::default(),
                z => {
                    let (chance, density) =
                        if z > ALWAYS { (1.0, 0.0) } else { (below(z), density(z)) };
                    if side == 0.0 {
                        return Sloped {
                            value: deviation * (z * chance + density),
                            by_mean: -chance,
                            by_deviation: density,
                        };
                    }
                    let part = lognormal_mean * below(z - side * deviation);
                    Sloped {
                        value: side * (distance * chance - part),
                        by_mean: -part,
                        by_deviation: distance * density - side * deviation * part,
                    }
                }
            }
        }));
    }
}

/// A value as a [`Scale`] sees it.
#[derive(Clone, Copy, Debug)]
pub struct Level {
    distance: f64,
    target: f64,
}

/// The logarithm of the chance that a belief's value is from `low` to `high`.
pub fn log_chance(Belief { mean, deviation }: Belief, [low, high]: [f64; 2]) -> Sloped {
    let (low, high) = ((low - mean) / deviation, (high - mean) / deviation);
    // Chances are exact only in the lower tail.
    let (sign, far, near) = if low + high > 0.0 { (-1.0, -high, -low) } else { (1.0, low, high) };
    let chance = below(near) - below(far);
    if chance < 1e-200 {
        // Far out, or in a band that is too thin to count, the density leads the way. The offsets
        // put these below the logarithm of any chance that does count.
        let value = -0.5 * near * near - if near < -30.0 { 4.0 } else { 500.0 };
        return Sloped {
            value,
            by_mean: sign * near / deviation,
            by_deviation: near * near / deviation,
        };
    }
    let moment = |z: f64| if z.is_finite() { z * density(z) } else { 0.0 };
    Sloped {
        value: libm::log(chance),
        by_mean: sign * (density(far) - density(near)) / (chance * deviation),
        by_deviation: (moment(far) - moment(near)) / (chance * deviation),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The integral of `each` over a belief, by the midpoint rule.
    fn expect(belief: Belief, each: impl Fn(f64) -> f64) -> f64 {
        let z = |step: i32| (f64::from(step) + 0.5) / 4000.0;
        (-32_000..32_000)
            .map(|step| density(z(step)) * each(belief.mean + belief.deviation * z(step)) / 4000.0)
            .sum()
    }

    fn check(formula: impl Fn(Belief) -> Sloped, integral: impl Fn(Belief) -> f64) {
        let (mean, deviation) = (-0.2, 0.6);
        let found = formula(Belief { mean, deviation });
        assert!((found.value - integral(Belief { mean, deviation })).abs() < 1e-3, "{found:?}");
        let slope = |moved| (formula(moved).value - found.value) / 1e-7;
        assert!((slope(Belief { mean: mean + 1e-7, deviation }) - found.by_mean).abs() < 1e-4);
        assert!(
            (slope(Belief { mean, deviation: deviation + 1e-7 }) - found.by_deviation).abs() < 1e-4
        );
    }

    #[test]
    fn shortfalls_and_chances_agree_with_integrals_and_differences() {
        for scale in Scale::curves(2.0, 6.0).map(|curve| Scale::new(2.0, 6.0, curve)) {
            for level in [1.0, 3.0, 5.5, 20.0] {
                let formula = |belief| {
                    let mut found = Vec::new();
                    scale.shortfalls(belief, &[scale.level(level)], &mut found);
                    found[0]
                };
                check(formula, |belief| {
                    expect(belief, |target| (level - scale.undo(target)).max(0.0) / 4.0)
                });
            }
        }
        for band in [[f64::NEG_INFINITY, 0.25], [0.25, f64::INFINITY], [-0.5, 1.0]] {
            let inside = |target: f64| f64::from((band[0]..band[1]).contains(&target));
            check(|belief| log_chance(belief, band), |belief| libm::log(expect(belief, inside)));
        }
    }
}

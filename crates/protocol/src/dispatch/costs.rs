//! How a design's variables bear on the time that it takes, on any peer.

/// The share of each error that is corrected.
const STEP: f64 = 0.2;

/// A linear model of the logarithm of that time, fitted by normalised least mean squares.
#[derive(Default)]
pub(super) struct Costs {
    level: f64,
    slopes: Vec<f64>,
}

impl Costs {
    /// Without genes, as for a batch, it is that of an average design.
    pub fn of(&self, genes: &[f64]) -> f64 {
        let terms = self.slopes.iter().zip(genes).map(|(slope, gene)| slope * (gene - 0.5));
        self.level + terms.sum::<f64>()
    }

    /// A design cost so much more than was expected.
    pub fn learn(&mut self, genes: &[f64], error: f64) {
        let norm = 1.0 + genes.iter().map(|gene| (gene - 0.5) * (gene - 0.5)).sum::<f64>();
        let step = STEP * error / norm;
        self.level += step;
        self.slopes.resize(self.slopes.len().max(genes.len()), 0.0);
        self.slopes.iter_mut().zip(genes).for_each(|(slope, gene)| *slope += step * (gene - 0.5));
    }
}

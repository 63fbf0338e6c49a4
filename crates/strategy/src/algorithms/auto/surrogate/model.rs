//! A process for each objective, for each border and for the depth, fitted to some of the results.

use pareto::Rows;
use problem::{Schema, Scores};
use serde::{Deserialize, Serialize};

use super::borders::Borders;
use super::depth::Depth;
use super::kernel::{Sites, caps};
use super::process::{Fitting, Process};
use super::warp::Warp;
use crate::algorithms::auto::population::Population;
use crate::algorithms::auto::worth::Front;
use crate::{Members, Random};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Model {
    caps: Vec<f64>,
    /// The results that have objectives.
    sites: Sites,
    objectives: Vec<(Process, Warp)>,
    borders: Borders,
    depth: Depth,
    #[serde(skip)]
    kernel: Vec<f64>,
}

impl Model {
    /// The fewest results with objectives that are worth a fit.
    pub const SITES_MIN: usize = 5;

    pub fn new(schema: &Schema) -> Self {
        let caps = caps(&schema.space);
        let process = Process::new(&caps);
        Self {
            caps,
            sites: Sites::default(),
            objectives: vec![(process.clone(), Warp::default()); schema.objectives.len()],
            borders: Borders::new(schema, &process),
            depth: Depth::new(process),
            kernel: Vec::new(),
        }
    }

    /// Fits some `rows` of `history`, of which [`Self::SITES_MIN`] did not fail. Returns false if
    /// the model is of no use.
    pub fn fit(
        &mut self,
        history: &Members,
        readings: &Rows,
        rows: &[usize],
        population: &Population,
        fitting: Fitting,
    ) -> bool {
        let Scores { objectives, violations } = &history.scores;
        let sound: Vec<usize> =
            rows.iter().copied().filter(|&row| violations[row] < Scores::FAILED).collect();
        let objectives = objectives.subset(&sound);
        self.sites = Sites::new(&history.genes, &sound, &self.caps);
        for (objective, (process, warp)) in self.objectives.iter_mut().enumerate() {
            let values: Vec<f64> = objectives.iter().map(|point| point[objective]).collect();
            let Some(fitted) = Warp::fit(process, &self.sites, &values, fitting) else {
                return false;
            };
            *warp = fitted;
        }
        let (guesses, bounds) = (self.guesses(), population.front().map(Front::bounds));
        self.depth.fit(&self.sites, &objectives, guesses.as_ref(), bounds, fitting);
        self.borders.fit(&self.sites, &readings.subset(&sound), population.tolerance(), fitting)
            && self.borders.fit_failures(history, rows, &self.caps, fitting)
    }

    /// The objectives that are expected at each site from all the others, if the fit was tuned.
    fn guesses(&self) -> Option<Rows> {
        let mut guesses = Rows::new(self.objectives.len());
        guesses.resize(self.sites.len());
        for (objective, (process, warp)) in self.objectives.iter().enumerate() {
            // Only a constant objective has no guesses while the others have.
            for site in 0..guesses.len() {
                let guess = process.guesses().map_or(0.0, |guesses| guesses[site]);
                guesses.row_mut(site)[objective] = warp.undo(guess);
            }
        }
        self.objectives.iter().any(|(process, _)| process.guesses().is_some()).then_some(guesses)
    }

    /// What [`Self::fit`] needs of one result's constraints.
    pub fn read(&self, outputs: &[f64]) -> Vec<f64> {
        self.borders.read(outputs)
    }

    /// The numbers of genes and of objectives.
    pub fn shape(&self) -> (usize, usize) {
        (self.caps.len(), self.objectives.len())
    }

    /// A gene, drawn by how much it matters to one of the objectives.
    pub fn relevant_gene(&self, random: &mut Random) -> usize {
        let (process, _) = &self.objectives[random.below(self.objectives.len())];
        random.weighted(process.weights())
    }

    /// Writes the objectives expected of `genes`, made worse by `doubt` standard deviations.
    pub fn predict(&mut self, genes: &[f64], doubt: f64, objectives: &mut [f64]) {
        for (value, (process, warp)) in objectives.iter_mut().zip(&self.objectives) {
            *value = warp.undo(process.doubted(&self.sites, genes, doubt, &mut self.kernel));
        }
    }

    /// As [`Self::predict`], but the objectives' processes give only the direction.
    pub fn predict_by_depth(&mut self, genes: &[f64], doubt: f64, objectives: &mut [f64]) {
        self.predict(genes, 0.0, objectives);
        let depth = self.depth(genes, doubt);
        self.depth.place(objectives, depth);
    }

    pub fn depth(&mut self, genes: &[f64], doubt: f64) -> f64 {
        self.depth.predict(&self.sites, genes, doubt, &mut self.kernel)
    }

    pub fn depth_slope(&self, genes: &[f64]) -> Vec<f64> {
        self.depth.slope(&self.sites, genes)
    }

    /// From 0 to 1: how much better depths are predicted than objectives.
    pub fn trust_in_depth(&self) -> f64 {
        self.depth.trust()
    }

    /// Positive where `genes` are expected to be infeasible or to fail.
    pub fn excess(&mut self, genes: &[f64], doubt: f64) -> f64 {
        self.borders.excess(&self.sites, genes, doubt)
    }

    /// Moves `genes` towards where they are expected to be feasible.
    pub fn mend(&mut self, genes: &mut [f64], doubt: f64) {
        self.borders.mend(&self.sites, genes, doubt);
    }

    /// The gradient of each objective, in units of its own.
    pub fn slopes(&self, genes: &[f64]) -> Vec<Vec<f64>> {
        let processes = self.objectives.iter().map(|(process, _)| process);
        processes.map(|process| process.slope(&self.sites, genes)).collect()
    }
}

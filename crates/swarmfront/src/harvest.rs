//! All that a run has found, and the front that is chosen from it.

use pareto::Rows;
use store::Extras;
use study::Study;
use swarm::{Finds, Job, coordinator::Ledger};

use crate::{
    Error,
    archives::{offer_row, point_of},
    audit::{Audit, Unheard},
    outcome::objective_columns,
    recipe::Recipe,
    start::select_no_worse,
    subject::Subject,
};

pub(crate) struct Harvest {
    pub finds: Finds,
    /// Present for a costly model.
    pub audit: Option<Audit>,
}

impl Harvest {
    /// Merges the demes' finds, the front of `[start]`, and a model's journal.
    pub fn gather(
        subject: &Subject,
        ledger: Option<&Ledger>,
        unheard: Unheard,
    ) -> Result<Self, Error> {
        let Subject { study, recipe, job, .. } = subject;
        let blank = || recipe.blank(study, None);
        let mut finds = ledger.map_or_else(blank, |ledger| ledger.merged(blank()));
        for row in &recipe.start.front {
            offer_row(&mut finds.front, subject.schema(), row);
        }
        let audit = job.costly.as_ref().map(|_| Audit::read(subject, &mut finds.front, unheard));
        Ok(Self { audit: audit.transpose()?, finds })
    }

    /// The rows of `front.csv` and, for a model, what else it returned for each.
    pub fn front(&self, subject: &Subject) -> (Rows, Vec<Extras>) {
        let front = choose_front(&subject.study, &subject.recipe, &subject.job, &self.finds);
        let extras = self.audit.iter().flat_map(|audit| front.iter().map(|row| audit.extras(row)));
        let extras = extras.collect();
        (front, extras)
    }

    /// The rows that came closest to being feasible.
    pub fn closest(&self) -> Rows {
        let rows = self.finds.closest.iter().map(|(_, row)| row);
        Rows::from_rows(self.finds.front.payload_width(), rows)
    }
}

/// At most `front_size` rows, sorted by their objectives as written.
pub(crate) fn choose_front(study: &Study, recipe: &Recipe, job: &Job, finds: &Finds) -> Rows {
    let schema = job.problem.schema();
    let objectives = objective_columns(schema);
    let mut found: Vec<(&[f64], &[f64])> = finds.front.iter().collect();
    found.sort_by(|(_, a), (_, b)| {
        let order = (&a[objectives.clone()], a).partial_cmp(&(&b[objectives.clone()], b));
        order.unwrap_or(std::cmp::Ordering::Equal)
    });
    let size = Some(study.front_size()).filter(|&size| size > 0).unwrap_or(found.len());
    let points = Rows::from_rows(objectives.len(), found.iter().map(|(point, _)| point));
    let earlier = recipe.start.front.iter().filter_map(|row| point_of(schema, row));
    let earlier = Rows::from_rows(objectives.len(), earlier);
    let chosen = select_no_worse(&points, &earlier, size, job.strategy.layout().thinning);
    Rows::from_rows(finds.front.payload_width(), chosen.into_iter().map(|index| found[index].1))
}

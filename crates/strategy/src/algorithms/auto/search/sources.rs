//! Where a new candidate comes from.

use super::Search;
use crate::algorithms::auto::{
    credit::Source,
    flight::Ticket,
    surrogate::{Outlook, Proposal},
};

/// After this many refusals in a row, the surrogate rests until something passes.
const STREAK_MAX: u64 = 10;
/// The share of [`Outlook::Closing`] falls to nothing over the budget, or over this many results.
/// Longer runs close in without it.
const CLOSING_MAX: u64 = 500;

impl Search {
    pub(super) fn create(&mut self, child: &mut [f64]) -> Ticket {
        let mut expected = None;
        let source = if child.is_empty() || self.starting() {
            match self.planned.pop() {
                Some(genes) => child.copy_from_slice(&genes),
                None => self.sample.draw(child, &mut self.breeder.random),
            }
            self.breeder.settle(child);
            Source::FirstSample
        } else if let Some(genes) = self.plan() {
            child.copy_from_slice(&genes);
            Source::Planner
        } else if let Some(number) = self.restart(child) {
            Source::Restart(number)
        } else if let Some((outlook, proposal)) = self.screen() {
            child.copy_from_slice(&proposal.genes);
            expected = Some(proposal.expected);
            Source::Surrogate(outlook)
        } else {
            let how = self.credit.next_move(&mut self.breeder.random);
            let parent = self.population.parent(&mut self.breeder.random);
            self.breeder.breed(how, &self.population, parent, child);
            Source::Move(how)
        };
        Ticket { fingerprint: 0, source, expected, retreats: 0 }
    }

    fn plan(&mut self) -> Option<Vec<f64>> {
        let progress = self.spent() as f64 / self.design.horizon as f64;
        let planner = self.planner.as_mut().filter(|_| self.streak < STREAK_MAX)?;
        planner.propose(&self.population, self.tried.as_ref()?, &mut self.breeder, progress)
    }

    fn restart(&mut self, child: &mut [f64]) -> Option<u32> {
        let spent = self.spent();
        let number = self.restarts.as_mut()?.propose(
            &self.population,
            spent,
            &mut self.breeder.random,
            child,
        )?;
        self.breeder.settle(child);
        Some(number)
    }

    /// The surrogate's candidate, if it is its turn.
    fn screen(&mut self) -> Option<(Outlook, Proposal)> {
        let left = 1.0 - self.spent() as f64 / self.design.horizon.min(CLOSING_MAX) as f64;
        // The surrogate learns nothing from refusals, and would spend its time on more of them.
        let surrogate = self.surrogate.as_mut().filter(|_| self.streak < STREAK_MAX)?;
        let random = &mut self.breeder.random;
        let closes = random.chance(left * surrogate.trust_in_depth());
        let outlook = if closes { Outlook::Closing } else { self.credit.outlook(random)? };
        let tried = self.tried.as_ref()?;
        let proposal = surrogate.propose(
            &self.population,
            self.flight.expected(),
            tried,
            &mut self.breeder,
            outlook,
        );
        Some((outlook, proposal?))
    }
}

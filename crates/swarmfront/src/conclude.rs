//! The end of a run: its front, its summary and its report.

use std::collections::BTreeMap;

use pareto::Rows;
use problem::Schema;
use store::{Extras, Folder, PeerShare, Summary};
use strategy::Rhythm;
use swarm::coordinator::{Ending, Ledger};

use crate::{
    Error, Infeasible, Outcome,
    audit::Unheard,
    harvest::Harvest,
    outcome::describe_failure,
    reporting::{Designs, Recorder},
    subject::Subject,
};

pub(crate) fn conclude(
    subject: &Subject,
    folder: &Folder,
    ending: Ending,
    ledger: &Ledger,
    recorder: Recorder,
) -> Result<Outcome, Error> {
    let schema = subject.schema();
    let unheard = unheard(subject.job.strategy.layout().rhythm, &ending);
    let harvest = Harvest::gather(subject, Some(ledger), unheard)?;
    let (front, extras) = harvest.front(subject);
    write_rows(folder, store::FRONT, schema, &front, &extras)?;
    let infeasible = explain_infeasible(folder, schema, &harvest)?;
    let summary = summarise(subject, &ending, ledger, &harvest, front.len());
    folder.write_json(store::SUMMARY, &summary)?;
    let designs = Designs::new(front.clone(), extras, &harvest);
    recorder.finish(subject, ledger, &summary, designs, harvest.audit.as_ref());
    let first_failure = harvest.finds.first_failure.filter(|_| subject.job.costly.is_none());
    Ok(Outcome {
        summary,
        folder: folder.path().into(),
        failure: match ending {
            Ending::Failed(why) => Some(Error::failure(why)),
            Ending::Refused(why) => Some(Error::input(why)),
            _ => None,
        },
        infeasible,
        first_failed_evaluation: first_failure.map(|row| describe_failure(schema, &row)),
        problem: subject.job.problem.clone(),
        front,
    })
}

/// A lockstep run that ran its course has told its demes every result. Any other may have paid for
/// some that no deme heard of.
fn unheard(rhythm: Rhythm, ending: &Ending) -> Unheard {
    match (rhythm, ending) {
        (Rhythm::FreeRunning | Rhythm::Streaming { window: None }, _)
        | (_, Ending::Time | Ending::Interrupted | Ending::Failed(_) | Ending::Refused(_)) => {
            Unheard::OfferAll
        }
        _ => Unheard::Skip,
    }
}

fn write_rows(
    folder: &Folder,
    name: &str,
    schema: &Schema,
    rows: &Rows,
    extras: &[Extras],
) -> Result<(), Error> {
    let mut csv = Vec::new();
    store::write_rows(&mut csv, schema, rows, extras).map_err(Error::failure)?;
    Ok(folder.write(name, &csv)?)
}

/// With an empty front, saves the closest points and names the constraint broken most often.
fn explain_infeasible(
    folder: &Folder,
    schema: &Schema,
    harvest: &Harvest,
) -> Result<Option<Infeasible>, Error> {
    let finds = &harvest.finds;
    let counts = schema.constraints.iter().zip(&finds.broken);
    let worst = counts.rev().max_by_key(|(_, count)| **count);
    let Some((constraint, &candidates)) =
        worst.filter(|_| finds.front.is_empty() && !finds.closest.is_empty())
    else {
        return Ok(folder.remove(store::CLOSEST).map(|()| None)?);
    };
    write_rows(folder, store::CLOSEST, schema, &harvest.closest(), &[])?;
    let closest = folder.path().join(store::CLOSEST);
    Ok(Some(Infeasible { constraint: constraint.name.clone(), candidates, closest }))
}

fn summarise(
    subject: &Subject,
    ending: &Ending,
    ledger: &Ledger,
    Harvest { finds, audit }: &Harvest,
    front_size: usize,
) -> Summary {
    let totals = &ledger.totals;
    let mut summary = Summary::default();
    summary.strategy.clone_from(&subject.recipe.strategy);
    summary.seed = subject.recipe.seed;
    summary.stopped_by = ending.word().into();
    summary.evaluations = ledger.evaluations();
    summary.failed_evaluations = finds.failed;
    summary.generations = ledger.generation();
    summary.front_size = front_size;
    summary.seconds = totals.elapsed.as_secs_f64();
    summary.utilisation =
        (totals.busy_seconds / totals.slot_seconds.max(f64::MIN_POSITIVE)).min(1.0);
    summary.snapshot_seconds = totals.snapshot_time.as_secs_f64();
    summary.recoveries = totals.recoveries;
    summary.moves = totals.moves;
    summary.relayed_messages = totals.relayed;
    let mut peers: BTreeMap<_, _> = ledger
        .peers
        .iter()
        .map(|tally| (tally.name.clone(), (tally.slots, tally.evaluations)))
        .collect();
    if let Some(audit) = audit {
        let paid = audit.paid.min(subject.study.stop().evaluations.unwrap_or(u64::MAX));
        summary.evaluations = summary.evaluations.max(paid);
        (summary.failed_evaluations, summary.model_evaluations) = (audit.failed, Some(audit.paid));
        for (name, effort) in &audit.by_peer {
            peers.entry(name.clone()).or_default().1 = effort.evaluations;
        }
    }
    for (name, (slots, evaluations)) in peers {
        let mut peer = PeerShare::default();
        (peer.name, peer.slots, peer.evaluations) = (name, slots, evaluations);
        summary.peers.push(peer);
    }
    summary
}

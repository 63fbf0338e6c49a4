//! From single results to one row for each design: its means or, with `noisy`, its estimates.

use problem::{
    Measurements, Noise, Schema,
    model::{Answer, Extra},
};
use store::Extras;
use strategy::{Estimates, Estimator};

pub(crate) struct Averages<'a> {
    schema: &'a Schema,
    measurements: Measurements,
    tallies: Vec<Tally>,
}

/// What else is known of one design's results.
struct Tally {
    /// That of its first result.
    source: u64,
    /// Failures too.
    calls: u64,
    /// Those of its first success, with numbers averaged.
    extras: Extras,
}

pub(crate) struct Averaged {
    /// Variables, then outputs.
    pub row: Vec<f64>,
    pub source: u64,
    pub calls: u64,
    pub extras: Extras,
}

impl<'a> Averages<'a> {
    pub fn new(schema: &'a Schema) -> Self {
        let measurements = Measurements::new(schema.space.variables().len(), schema.outputs());
        Self { schema, measurements, tallies: Vec::new() }
    }

    /// `source` says where the result came from: an id, or a row.
    pub fn add(&mut self, values: &[f64], answer: Answer, source: u64) {
        let failed = vec![f64::NAN; self.schema.outputs()];
        let design = self.measurements.add(values, answer.outputs.as_ref().unwrap_or(&failed));
        if design == self.tallies.len() {
            self.tallies.push(Tally { source, calls: 0, extras: Vec::new() });
        }
        let (tally, count) = (&mut self.tallies[design], self.measurements.counts[design]);
        tally.calls += 1;
        if answer.outputs.is_err() {
            return;
        }
        if count == 1 {
            (tally.source, tally.extras) = (source, answer.extras);
            return;
        }
        for (name, mean) in &mut tally.extras {
            if let (Extra::Number(mean), Some((_, Extra::Number(new)))) =
                (mean, answer.extras.iter().find(|(other, _)| other == name))
            {
                *mean += (new - *mean) / f64::from(count);
            }
        }
    }

    pub fn has_repeats(&self) -> bool {
        self.measurements.counts.iter().any(|&count| count > 1)
    }

    /// The designs that have worked. With `noise`, the extras begin with the count and the errors.
    pub fn finish(self, noise: Option<Noise>) -> Vec<Averaged> {
        let Self { schema, measurements: all, mut tallies } = self;
        let estimates = match noise {
            Some(noise) if noise.is_estimated => Estimator::new(schema).estimate(schema, &all),
            _ => Estimates::of_means(
                &all,
                (0..tallies.len()).filter(|&design| all.counts[design] > 0).collect(),
            ),
        };
        let average = |(row, &design): (usize, &usize)| {
            let Tally { source, calls, extras } = &mut tallies[design];
            let mut extras = std::mem::take(extras);
            if noise.is_some() {
                let own = precision(schema, all.counts[design], estimates.errors.row(row));
                for (name, _) in
                    extras.iter_mut().filter(|(name, _)| own.iter().any(|(ours, _)| ours == name))
                {
                    *name = format!("model_{name}");
                }
                extras.splice(..0, own);
            }
            let row = [all.values.row(design), estimates.outputs.row(row)].concat();
            Averaged { row, source: *source, calls: *calls, extras }
        };
        estimates.designs.iter().enumerate().map(average).collect()
    }
}

/// The columns `count` and `NAME_standard_error`.
fn precision(schema: &Schema, count: u32, errors: &[f64]) -> Extras {
    let counted =
        if schema.columns().any(|name| name == "count") { "evaluation_count" } else { "count" };
    let error = |(name, &error): (&str, &f64)| {
        (
            format!("{name}_standard_error"),
            if error.is_finite() { Extra::Number(error) } else { Extra::Text(String::new()) },
        )
    };
    let errors = schema.columns().skip(schema.space.variables().len()).zip(errors).map(error);
    [(counted.into(), Extra::Number(count.into()))].into_iter().chain(errors).collect()
}

//! Takes one deme through its orders, a batch at a time.

mod sifting;
mod stream;
mod trail;

use std::{collections::BTreeMap, mem, sync::Arc};

use pareto::Rows;
use problem::{Batch, guarded};
use sifting::Sifting;
use strategy::{Deme, Letter, Malformed, Rhythm};
use stream::Stream;
use trail::Trail;

use crate::{
    Finds, Job,
    message::{Blame, Effort, Feed, Lodger, Mail, Order, Report, Standing, Trouble, Wanted},
};

#[derive(Debug)]
pub enum Input {
    Order(Order),
    Mail(Mail),
    Feed(Feed),
    Halt,
}

#[derive(Debug)]
pub enum Output {
    Mail(Mail),
    /// Its `effort` is for the caller to fill in.
    Report(Box<Report>),
    Trouble(Trouble),
    /// Candidates for the user's model.
    Evaluate {
        deme: u32,
        first: u64,
        values: Rows,
    },
}

/// Where a deme is within a generation.
#[derive(Clone, Copy, PartialEq)]
enum Stage {
    Evaluating,
    AwaitingModel,
    AwaitingMail,
    /// It has answered a halt, and does nothing more.
    Ended,
}

pub struct Runner {
    job: Arc<Job>,
    number: u32,
    /// Made on first use, so that the compute thread does the work.
    deme: Option<Box<dyn Deme>>,
    standing: Standing,
    finds: Finds,
    order: Option<Order>,
    halt: bool,
    stage: Stage,
    /// Letters by generation and sender. Senders are never more than one round ahead.
    inbox: BTreeMap<(u64, u32), Letter>,
    outbox: Vec<(usize, Letter)>,
    batch: Batch,
    sifting: Sifting,
    answers: Option<Rows>,
    stream: Option<Stream>,
    trail: Trail,
}

struct Fault(String, Blame);

impl From<Malformed> for Fault {
    fn from(error: Malformed) -> Self {
        Self(error.to_string(), Blame::Unknown)
    }
}

impl Runner {
    pub fn new(job: Arc<Job>, lodger: Lodger) -> Self {
        let Lodger { deme: number, mut standing, .. } = lodger;
        let rhythm = job.strategy.layout().rhythm;
        Self {
            finds: standing.finds.take().map_or_else(|| job.blank.clone(), Arc::unwrap_or_clone),
            trail: Trail::new(&job, rhythm),
            stream: match rhythm {
                Rhythm::Streaming { window } => Some(Stream::new(window)),
                _ => None,
            },
            job,
            number,
            deme: None,
            standing,
            order: None,
            halt: false,
            stage: Stage::Evaluating,
            inbox: BTreeMap::new(),
            outbox: Vec::new(),
            batch: Batch::default(),
            sifting: Sifting::default(),
            answers: None,
        }
    }

    pub fn handle(&mut self, input: Input) {
        match input {
            Input::Order(order) => self.order = Some(order),
            Input::Mail(mail) => _ = self.inbox.insert((mail.generation, mail.from), mail.letter),
            Input::Feed(feed) => match (feed, &mut self.stream) {
                (Feed::Outputs { outputs, .. }, None) => self.answers = Some(outputs),
                (Feed::Outputs { first, outputs }, Some(stream)) => {
                    _ = stream.landed.insert(first, outputs)
                }
                (Feed::Depth(depth), Some(stream)) => stream.depth = depth as usize,
                (Feed::History(rows), Some(stream)) => stream.history = Some(rows),
                (_, None) => {}
            },
            Input::Halt => self.halt = true,
        }
    }

    /// Does one batch or one exchange. Returns false when there is nothing to do until more input.
    pub fn step(&mut self, evaluate: &mut dyn FnMut(&mut Batch), out: &mut Vec<Output>) -> bool {
        if self.stage == Stage::Ended {
            return false;
        }
        let stepped = guarded(|| self.try_step(evaluate, out));
        stepped.unwrap_or_else(|panic| Err(Fault(panic, Blame::Unknown))).unwrap_or_else(
            |Fault(cause, blame)| {
                // Its finds are still worth a report, if the run is halted.
                (self.order, self.stage) = (None, Stage::Evaluating);
                out.push(Output::Trouble(Trouble { deme: self.number, cause, blame }));
                false
            },
        )
    }

    fn try_step(
        &mut self,
        evaluate: &mut dyn FnMut(&mut Batch),
        out: &mut Vec<Output>,
    ) -> Result<bool, Fault> {
        if self.halt {
            self.stage = Stage::Ended;
            let mut report = self.report();
            report.standing.finds = Some(Arc::new(self.finds.clone()));
            report.halted = true;
            out.push(Output::Report(report));
            return Ok(false);
        }
        let Some(mut order) = self.order.take() else { return Ok(false) };
        let mut deme = self.take_deme()?;
        if let Some(letter) = order.letter.take() {
            deme.instruct(&letter)?;
        }
        let more = if self.standing.generation >= order.until {
            out.push(Output::Report(self.close_round(&mut *deme, &order)?));
            false
        } else {
            let more = match self.stage {
                Stage::Evaluating if self.stream.is_some() => {
                    self.flow(&mut *deme, order.allowance, out)?
                }
                Stage::Evaluating => self.work(&mut *deme, order.allowance, evaluate, out)?,
                Stage::AwaitingModel => match self.answers.take() {
                    Some(answers) => self.finish_sifting(&mut *deme, &answers, out)?,
                    None => false,
                },
                _ => self.read_mail(&mut *deme)?,
            };
            self.order = Some(order);
            more
        };
        self.deme = Some(deme);
        Ok(more)
    }

    fn take_deme(&mut self) -> Result<Box<dyn Deme>, Malformed> {
        if let Some(deme) = self.deme.take() {
            return Ok(deme);
        }
        let mut deme = self.job.strategy.deme(self.number as usize);
        if let Some(state) = self.standing.state.take() {
            deme.load(&state)?;
        }
        Ok(deme)
    }

    /// Evaluates one batch, and sends the generation's letters if that was its last.
    fn work(
        &mut self,
        deme: &mut dyn Deme,
        allowance: u64,
        evaluate: &mut dyn FnMut(&mut Batch),
        out: &mut Vec<Output>,
    ) -> Result<bool, Fault> {
        let left = allowance.saturating_sub(self.standing.evaluations);
        if left == 0 || self.standing.finished {
            return self.send_mail(deme, out);
        }
        deme.ask(usize::try_from(left).unwrap_or(usize::MAX), &mut self.batch.genes);
        let asked = self.batch.genes.len() as u64;
        if asked > left {
            Err(Fault(format!("it asked for {asked} evaluations of {left}"), Blame::Unknown))
        } else if asked == 0 {
            self.standing.finished = true;
            self.send_mail(deme, out)
        } else if Sifting::is_needed(&self.job, &self.standing) {
            self.begin_sifting(deme, out)
        } else {
            evaluate(&mut self.batch);
            self.tell(deme, asked, out)
        }
    }

    fn begin_sifting(&mut self, deme: &mut dyn Deme, out: &mut Vec<Output>) -> Result<bool, Fault> {
        self.sifting.begin(&self.job, &mut self.standing, &mut self.batch);
        if self.job.costly.is_none() || self.sifting.paid.is_empty() {
            return self.finish_sifting(deme, &Rows::default(), out);
        }
        let (first, values) = (self.standing.evaluations, self.sifting.paid_values(&self.batch));
        out.push(Output::Evaluate { deme: self.number, first, values });
        self.stage = Stage::AwaitingModel;
        Ok(false)
    }

    fn finish_sifting(
        &mut self,
        deme: &mut dyn Deme,
        answers: &Rows,
        out: &mut Vec<Output>,
    ) -> Result<bool, Fault> {
        let limit = self.job.costly.as_ref().map(|costly| costly.misses_max);
        if let Some(tries) = limit.filter(|&limit| self.standing.misses >= limit) {
            let name = &self.job.problem.schema().constraints[self.sifting.blocker].name;
            let cause =
                format!("no candidate met the constraint `{name}` in {tries} tries in a row");
            return Err(Fault(cause, Blame::Study));
        }
        self.sifting.finish(self.job.problem.schema(), &mut self.batch, answers);
        self.stage = Stage::Evaluating;
        self.tell(deme, self.sifting.paid.len() as u64, out)
    }

    fn tell(
        &mut self,
        deme: &mut dyn Deme,
        paid: u64,
        out: &mut Vec<Output>,
    ) -> Result<bool, Fault> {
        self.standing.evaluations += paid;
        self.finds.record(self.job.problem.schema(), &self.batch);
        if deme.tell(&self.batch) { self.send_mail(deme, out) } else { Ok(true) }
    }

    fn send_mail(&mut self, deme: &mut dyn Deme, out: &mut Vec<Output>) -> Result<bool, Fault> {
        let generation = self.standing.generation + 1;
        deme.send(generation, &mut self.outbox);
        let from = self.number;
        let mail = |(to, letter)| Output::Mail(Mail { generation, from, to: to as u32, letter });
        out.extend(self.outbox.drain(..).map(mail));
        self.stage = Stage::AwaitingMail;
        self.read_mail(deme)
    }

    /// Ends the generation if all its letters are here. They apply in the order of their senders.
    fn read_mail(&mut self, deme: &mut dyn Deme) -> Result<bool, Fault> {
        let generation = self.standing.generation + 1;
        let current = (generation, 0)..(generation + 1, 0);
        if self.inbox.range(current.clone()).count() < deme.expects(generation) {
            return Ok(false);
        }
        for ((_, from), letter) in self.inbox.extract_if(current, |_, _| true) {
            deme.receive(from as usize, &letter)
                .map_err(|error| Fault(error.to_string(), Blame::Sender(from)))?;
        }
        self.standing.generation = generation;
        self.trail.follow(&self.standing, &self.finds);
        self.stage = Stage::Evaluating;
        Ok(true)
    }

    fn report(&mut self) -> Box<Report> {
        Box::new(Report {
            deme: self.number,
            standing: Standing { state: None, ..self.standing.clone() },
            letter: None,
            view: None,
            glimpses: mem::take(&mut self.trail.glimpses),
            effort: Effort::default(),
            halted: false,
        })
    }

    fn close_round(&mut self, deme: &mut dyn Deme, order: &Order) -> Result<Box<Report>, Fault> {
        let mut report = self.report();
        if order.meeting {
            report.letter = deme.report();
        }
        let finds = match order.wanted {
            Wanted::Counts => return Ok(report),
            Wanted::View => {
                report.view = Some(self.finds.view());
                return Ok(report);
            }
            Wanted::Snapshot => self.finds.clone(),
            Wanted::Handover => mem::replace(&mut self.finds, self.job.blank.clone()),
        };
        report.standing.finds = Some(Arc::new(finds));
        report.standing.state =
            Some(if self.stream.is_some() { Vec::new() } else { deme.save()? }.into());
        Ok(report)
    }
}

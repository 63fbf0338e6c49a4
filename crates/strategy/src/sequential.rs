//! A whole strategy on one thread, for experiments and tests.

use std::collections::VecDeque;

use pareto::Rows;
use problem::{Batch, Problem, Scores};

use crate::{Deme, Letter, Malformed, Plan, Rhythm, Strategy, share};

/// Takes a strategy through the steps of its contract, a generation at a time.
///
/// Free-running demes take turns and draw on one budget. An elastic plan is offered one slot.
/// A streaming deme has its window of candidates in flight, or one if it names no window.
pub struct Sequential<'a> {
    strategy: &'a dyn Strategy,
    problem: &'a dyn Problem,
    rhythm: Rhythm,
    plan: Box<dyn Plan>,
    seats: Vec<Seat>,
    budget: u64,
    evaluations: u64,
    generation: u64,
    serialised: bool,
    batch: Batch,
    /// The candidates of a streaming deme that are not yet evaluated, oldest first.
    flight: VecDeque<Rows>,
    outbox: Vec<(usize, Letter)>,
}

/// A deme, and what the driver knows about it.
struct Seat {
    deme: Box<dyn Deme>,
    allowance: u64,
    /// Whether it has said that it has nothing left to try.
    dry: bool,
    meeting: Option<u64>,
    inbox: Vec<(usize, Letter)>,
}

impl<'a> Sequential<'a> {
    pub fn new(strategy: &'a dyn Strategy, problem: &'a dyn Problem, budget: Option<u64>) -> Self {
        Self {
            strategy,
            problem,
            rhythm: strategy.layout().rhythm,
            plan: strategy.plan(),
            seats: Vec::new(),
            budget: budget.unwrap_or(u64::MAX),
            evaluations: 0,
            generation: 0,
            serialised: false,
            batch: Batch::default(),
            flight: VecDeque::new(),
            outbox: Vec::new(),
        }
    }

    /// Passes every letter through its wire form, and rebuilds the plan and every deme from their
    /// saved state after each generation. A sound strategy gives the same result either way.
    pub fn serialised(self) -> Self {
        Self { serialised: true, ..self }
    }

    pub fn evaluations(&self) -> u64 {
        self.evaluations
    }

    /// The generations completed.
    pub fn generation(&self) -> u64 {
        self.generation
    }

    /// What each deme holds. There are no demes before the first step.
    pub fn holdings(&self) -> Vec<Scores> {
        self.seats.iter().map(|seat| seat.deme.holdings()).collect()
    }

    /// Steps until the budget is spent or no deme has anything left to try.
    pub fn run(&mut self, mut observe: impl FnMut(usize, &Batch)) -> Result<(), Malformed> {
        while self.step(&mut observe)? {}
        Ok(())
    }

    /// Runs one generation, and shows `observe` each evaluated batch with the number of its deme.
    /// Returns false, and runs none, once the run is over.
    pub fn step(&mut self, mut observe: impl FnMut(usize, &Batch)) -> Result<bool, Malformed> {
        if self.seats.is_empty() {
            self.answer_all()?;
        }
        let may_work = |seat: &Seat| !seat.dry && (seat.allowance > 0 || seat.meeting.is_some());
        if self.evaluations == self.budget || !self.seats.iter().any(may_work) {
            return Ok(false);
        }
        self.generation += 1;
        if let Rhythm::Streaming { window } = self.rhythm {
            self.stream(window.unwrap_or(1), &mut observe);
            return Ok(true);
        }
        let now = Some(self.generation);
        for number in 0..self.seats.len() {
            self.evolve(number, &mut observe);
            if self.rhythm == Rhythm::FreeRunning && self.seats[number].meeting == now {
                self.hear(number)?;
                self.plan.decide(self.generation);
                self.answer(number)?;
            }
        }
        self.exchange()?;
        if self.rhythm != Rhythm::FreeRunning && self.seats[0].meeting == now {
            (0..self.seats.len()).try_for_each(|number| self.hear(number))?;
            self.plan.decide(self.generation);
            self.answer_all()?;
        }
        if self.serialised {
            self.reload()?;
        }
        Ok(true)
    }

    fn evolve(&mut self, number: usize, observe: &mut impl FnMut(usize, &Batch)) {
        let (seat, batch) = (&mut self.seats[number], &mut self.batch);
        loop {
            let limit = seat.allowance.min(self.budget - self.evaluations);
            if seat.dry || limit == 0 {
                return;
            }
            seat.deme.ask(usize::try_from(limit).unwrap_or(usize::MAX), &mut batch.genes);
            let count = batch.genes.len() as u64;
            assert!(count <= limit, "deme {number} made {count} candidates, with {limit} allowed");
            if count == 0 {
                seat.dry = true;
                return;
            }
            batch.evaluate(self.problem);
            seat.allowance -= count;
            self.evaluations += count;
            observe(number, batch);
            seat.deme.observe(batch);
            if seat.deme.tell(&batch.genes, &batch.scores) {
                return;
            }
        }
    }

    fn stream(&mut self, window: usize, observe: &mut impl FnMut(usize, &Batch)) {
        let (deme, batch) = (&mut self.seats[0].deme, &mut self.batch);
        loop {
            while (self.flight.len() as u64) < (window as u64).min(self.budget - self.evaluations) {
                let mut genes = Rows::default();
                deme.ask(1, &mut genes);
                assert_eq!(genes.len(), 1, "a streaming deme must make what it is asked for");
                self.flight.push_back(genes);
            }
            let Some(genes) = self.flight.pop_front() else { return };
            batch.genes = genes;
            batch.evaluate(self.problem);
            self.evaluations += 1;
            observe(0, batch);
            deme.observe(batch);
            if deme.tell(&batch.genes, &batch.scores) {
                return;
            }
        }
    }

    fn exchange(&mut self) -> Result<(), Malformed> {
        for from in 0..self.seats.len() {
            self.seats[from].deme.send(self.generation, &mut self.outbox);
            for (to, letter) in self.outbox.drain(..) {
                let fault = |what| Malformed(format!("deme {from} wrote to deme {to}{what}"));
                let seat = self.seats.get_mut(to).ok_or_else(|| fault(", which does not exist"))?;
                if seat.inbox.last().is_some_and(|(sender, _)| *sender == from) {
                    return Err(fault(" twice"));
                }
                seat.inbox.push((from, carry(letter, self.serialised)?));
            }
        }
        for (number, Seat { deme, inbox, .. }) in self.seats.iter_mut().enumerate() {
            let (expected, sent) = (deme.expects(self.generation), inbox.len());
            if expected != sent {
                return Err(Malformed(format!("deme {number} got {sent} letters of {expected}")));
            }
            inbox.drain(..).try_for_each(|(from, letter)| deme.receive(from, &letter))?;
        }
        Ok(())
    }

    fn hear(&mut self, number: usize) -> Result<(), Malformed> {
        let Some(letter) = self.seats[number].deme.report() else { return Ok(()) };
        self.plan.hear(number, &carry(letter, self.serialised)?)
    }

    fn answer(&mut self, number: usize) -> Result<(), Malformed> {
        let seat = &mut self.seats[number];
        if let Some(letter) = self.plan.answer(number) {
            seat.deme.instruct(&carry(letter, self.serialised)?)?;
        }
        seat.meeting = self.plan.next_meeting(self.generation);
        Ok(())
    }

    /// Makes the demes if need be, answers each, and shares what is left of the budget.
    fn answer_all(&mut self) -> Result<(), Malformed> {
        let regrouped = self.rhythm == Rhythm::Elastic && self.plan.regroup(&[1.0]);
        if regrouped || self.seats.is_empty() {
            let seat = |number| {
                let deme = self.strategy.deme(number);
                Seat { deme, allowance: u64::MAX, dry: false, meeting: None, inbox: Vec::new() }
            };
            self.seats = (0..self.plan.weights().len()).map(seat).collect();
        }
        (0..self.seats.len()).try_for_each(|number| self.answer(number))?;
        if self.rhythm != Rhythm::FreeRunning {
            let weights = self.plan.weights().into_iter().zip(&self.seats);
            let weights: Vec<u64> = weights.map(|(w, seat)| if seat.dry { 0 } else { w }).collect();
            let shares = share(self.budget - self.evaluations, &weights);
            self.seats.iter_mut().zip(shares).for_each(|(seat, share)| seat.allowance = share);
        }
        Ok(())
    }

    fn reload(&mut self) -> Result<(), Malformed> {
        let saved = self.plan.save()?;
        self.plan = self.strategy.plan();
        self.plan.load(&saved)?;
        for (number, seat) in self.seats.iter_mut().enumerate() {
            let saved = seat.deme.save()?;
            seat.deme = self.strategy.deme(number);
            seat.deme.load(&saved)?;
        }
        Ok(())
    }
}

/// A letter as its receiver gets it.
fn carry(letter: Letter, serialised: bool) -> Result<Letter, Malformed> {
    if serialised { Ok(postcard::from_bytes(&postcard::to_stdvec(&letter)?)?) } else { Ok(letter) }
}

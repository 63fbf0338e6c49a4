//! A host's part in one attempt: its demes, their mail, and its crew.

use std::{sync::Arc, time::Duration};

use evaluator::FromCrew;

use super::{Action, Event, Host};
use crate::{
    NodeId, Traffic,
    message::{Address, Frame, Mail, Message, Stamp, Start},
    post::Post,
    runner,
};

impl Host {
    /// Takes what a deme of attempt `stamp` put out.
    pub fn collect(&mut self, now: Duration, stamp: Stamp, output: runner::Output) {
        let Some(post) = self.post.as_mut().filter(|post| post.stamp() == stamp) else { return };
        let coordinator = Address::coordinator(stamp.run);
        match output {
            runner::Output::Report(report) => post.queue(coordinator, Message::Report(report)),
            runner::Output::Trouble(trouble) => post.queue(coordinator, Message::Trouble(trouble)),
            runner::Output::Mail(mail) => self.forward(now, mail),
            runner::Output::Evaluate { deme, first, values } => {
                post.queue(coordinator, Message::Evaluate { deme, first, values })
            }
        }
    }

    /// Takes what the crew of attempt `stamp` said.
    pub fn collect_from_crew(&mut self, stamp: Stamp, message: FromCrew) {
        let Some(post) = self.post.as_mut().filter(|post| post.stamp() == stamp && !self.unable)
        else {
            return;
        };
        match &message {
            FromCrew::Ready => self.actions.push(Action::Tell(Event::Evaluating)),
            FromCrew::Unable(why) => {
                self.unable = true;
                self.actions.push(Action::Tell(Event::Unable(why.clone())));
            }
            _ => {}
        }
        post.queue(Address::coordinator(stamp.run), Message::FromCrew(message));
    }

    pub(super) fn clear(&mut self) {
        self.post = None;
        self.map = Arc::default();
        self.demes.clear();
        self.unable = false;
        self.routes.forget_failures();
        self.actions.push(Action::Clear);
    }

    fn home(&self, deme: u32) -> Option<&(Address, Vec<String>)> {
        self.map.hosts.get(*self.map.homes.get(deme as usize)? as usize)
    }

    fn forward(&mut self, now: Duration, mail: Mail) {
        if self.demes.contains(&mail.to) {
            return self.deliver(mail.to, runner::Input::Mail(mail));
        }
        let Some((home, addresses)) = self.home(mail.to) else { return };
        let home = *home;
        if self.routes.is_untried(home.node) && !addresses.is_empty() {
            self.actions.push(Action::Traffic(Traffic::Dial(home.node, addresses.clone())));
            self.routes.dialled(now, home.node);
        }
        if let Some(post) = &mut self.post {
            post.queue(home, Message::Mail(mail));
        }
    }

    fn deliver(&mut self, deme: u32, input: runner::Input) {
        if self.demes.contains(&deme) {
            self.actions.push(Action::Deliver(deme, input));
        }
    }

    pub(super) fn read(
        &mut self,
        now: Duration,
        via: NodeId,
        from: Address,
        stamp: Stamp,
        frame: Frame,
    ) {
        let from_leader = from == Address::coordinator(stamp.run) && self.leads(stamp.run);
        if from_leader && self.post.as_ref().is_none_or(|post| post.stamp().attempt < stamp.attempt)
        {
            self.clear();
            self.post = Some(Post::new(self.me, stamp));
        }
        if !from_leader && self.map.hosts.iter().all(|(host, _)| *host != from) {
            return;
        }
        let Some(post) = &mut self.post else { return };
        let arrival = post.receive(now, from, stamp, frame);
        let reply = |envelope| Action::Traffic(Traffic::Send { via, envelope });
        self.actions.extend(arrival.replies.into_iter().map(reply));
        for message in arrival.messages {
            match message {
                Message::Start(start) if from_leader => self.start(stamp, start),
                Message::Order(order) if from_leader => {
                    self.deliver(order.deme, runner::Input::Order(order));
                }
                Message::Feed(deme, feed) if from_leader => {
                    self.deliver(deme, runner::Input::Feed(feed))
                }
                Message::ToCrew(message) if from_leader => self.actions.push(Action::Crew(message)),
                Message::Halt if from_leader => {
                    let halt = |&deme| Action::Deliver(deme, runner::Input::Halt);
                    self.actions.extend(self.demes.iter().map(halt));
                }
                Message::Mail(mail) if self.home(mail.from).is_some_and(|home| home.0 == from) => {
                    self.deliver(mail.to, runner::Input::Mail(mail));
                }
                _ => tracing::warn!(?from, "ignored a message that is not for a host"),
            }
        }
    }

    fn start(&mut self, stamp: Stamp, start: Start) {
        let known = self.job.take().filter(|job| job.text == start.job);
        let answer = match known.map_or_else(|| (self.workshop)(&start.job), Ok) {
            Ok(job) => {
                self.job = Some(job.clone());
                self.map = start.map;
                self.demes = start.demes.iter().map(|lodger| lodger.deme).collect();
                self.actions.push(Action::Lodge(stamp, job.clone(), start.demes));
                match &job.costly {
                    // The crew says when it is ready.
                    Some(costly) if self.card.slots > 0 => {
                        return self.actions.push(Action::Hire(stamp, costly.model.clone()));
                    }
                    _ => {
                        self.actions.push(Action::Tell(Event::Working { demes: self.demes.len() }))
                    }
                }
                Message::Ready
            }
            Err(why) => {
                self.actions.push(Action::Tell(Event::Unable(why.clone())));
                Message::Unable(why)
            }
        };
        if let Some(post) = &mut self.post {
            post.queue(Address::coordinator(stamp.run), answer);
        }
    }
}

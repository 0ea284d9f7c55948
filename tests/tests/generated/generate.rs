//! Makes a plan from random numbers.

use std::iter::repeat_n;
use std::sync::Arc;
use std::time::Duration;

use fastrand::Rng;

use crate::plan::{
    Act, Call, Conduct, ENDLESS, Failure, Moment, PERIOD, Pace, Plan, Policy, Reply, SLOW, Script,
    Step,
};
use crate::shape::{KEYS, Shape};

/// What a plan has much of. Even odds would seldom build up the pressure that a rule is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Theme {
    Mixed,
    Failures,
    /// Reactors that cannot restart, or only after a long time.
    Outage,
    /// Many quick events and then slow ones, beside timers.
    Uneven,
    /// Many senders before slow handlers.
    Crowd,
    /// Slow batch hooks, and loop hooks and sources that go on.
    Hooks,
    /// A subscriber that is nearly full, or does not read.
    Lag,
    LateReplies,
    Deadline,
    /// Work on other threads, and very much work at once.
    Work,
}

pub const THEMES: [Theme; 10] = {
    use Theme::{Crowd, Deadline, Failures, Hooks, Lag, LateReplies, Mixed, Outage, Uneven, Work};
    [Mixed, Failures, Outage, Uneven, Crowd, Hooks, Lag, LateReplies, Deadline, Work]
};

pub fn plan(shape: &Shape, theme: Theme, rng: Rng) -> Plan {
    Generator { shape, theme, rng, may_fail: false, may_stall: false }.plan()
}

struct Generator<'a> {
    shape: &'a Shape,
    theme: Theme,
    rng: Rng,
    may_fail: bool,
    may_stall: bool,
}

fn paced(pace: Pace) -> Script {
    Script { pace, ..Script::default() }
}

fn doing(act: Act) -> Script {
    Script { acts: vec![act], ..Script::default() }
}

impl Generator<'_> {
    fn chance(&mut self, percent: u8) -> bool {
        self.rng.u8(..100) < percent
    }

    fn pick<T: Copy>(&mut self, options: &[T]) -> T {
        options[self.rng.usize(..options.len())]
    }

    fn delay(&mut self) -> Duration {
        Duration::from_micros(self.pick(&[0, 100, 1000, 3000, 6000]))
    }

    fn plan(mut self) -> Plan {
        let theme = self.theme;
        self.may_stall = match theme {
            Theme::Outage => true,
            Theme::Lag | Theme::LateReplies | Theme::Deadline => self.chance(30),
            _ => false,
        };
        let mut conducts: Vec<Conduct> = Vec::new();
        for (index, node) in self.shape.nodes.iter().enumerate() {
            let first = self.shape.nodes.iter().position(|other| other.field == node.field);
            let shared = first.filter(|first| *first < index).map(|first| conducts[first].policy);
            let policy = shared.unwrap_or_else(|| self.policy());
            conducts.push(self.conduct(policy));
        }

        self.may_fail = matches!(theme, Theme::Failures | Theme::Outage);
        let senders: Vec<_> = match theme {
            Theme::Uneven => vec![self.quick_then_slow()],
            Theme::Crowd => (0..7).map(|_| self.steps(6)).collect(),
            Theme::Lag => vec![self.steps(60)],
            _ => (0..self.rng.usize(1..=3)).map(|_| self.steps(10)).collect(),
        };
        let steps = senders.iter().map(Vec::len).sum();
        let moment = match theme {
            Theme::Uneven | Theme::Lag | Theme::Hooks if !self.may_stall => Moment::WhenIdle,
            Theme::Mixed | Theme::Failures | Theme::Work if self.chance(40) => Moment::WhenIdle,
            _ if self.chance(50) => Moment::AfterSteps(steps),
            _ => Moment::AfterSteps(self.rng.usize(..=steps)),
        };
        let capacity = self.shape.subscription.unwrap_or(1);
        let lag = match theme {
            Theme::Lag if self.may_stall => ENDLESS,
            Theme::Lag => capacity - 1,
            _ => self.rng.usize(..capacity),
        };
        let deadline = self.has_deadline().then(|| self.delay());
        Plan { conducts, senders, lag, may_stall: self.may_stall, moment, deadline }
    }

    fn has_deadline(&self) -> bool {
        self.theme == Theme::Deadline && self.shape.subscription.is_some()
    }

    fn policy(&mut self) -> Policy {
        let restart = |limit, backoff| Policy::Restart { limit, backoff };
        let (endless, limited) = (restart(None, SLOW / 2), restart(Some(2), SLOW / 2));
        if self.theme == Theme::Outage {
            return self.pick(&[
                endless,
                endless,
                endless,
                restart(Some(1), Duration::from_mins(1)),
            ]);
        }
        self.pick(&[Policy::Stop, Policy::Resume, Policy::Resume, endless, endless, limited])
    }

    fn conduct(&mut self, policy: Policy) -> Conduct {
        let theme = self.theme;
        let mut conduct = Conduct {
            policy,
            start: if self.chance(30) { self.script(1) } else { Script::default() },
            failing_restarts: 0,
            stop: if self.chance(50) { self.script(2) } else { Script::default() },
            batch: self.recurring(Pace::Quick),
            tick: self.recurring(Pace::Quick),
            round: self.recurring(Pace::Quick),
            rounds: self.pick(&[0, 0, 5, 30]),
            failing_hook: None,
        };
        match theme {
            Theme::Failures => {
                conduct.failing_restarts = self.pick(&[0, 0, 1, 3]);
                conduct.failing_hook = self.chance(30).then(|| self.rng.usize(..10));
                conduct.start.failure = self.failure(3);
                conduct.stop.failure = self.failure(10);
            }
            Theme::Outage => conduct.failing_restarts = self.pick(&[0, ENDLESS, ENDLESS]),
            Theme::Hooks => {
                let brief = Pace::Block(SLOW / 10);
                // A flood of urgent events holds up ordinary mail for as long as it lasts.
                let has_urgent = self.shape.links.iter().any(|link| link.is_urgent);
                let many = if has_urgent { 200 } else { ENDLESS };
                match self.rng.u8(..4) {
                    0 | 1 => (conduct.batch.pace, conduct.rounds) = (Pace::Block(PERIOD), 0),
                    2 => (conduct.round, conduct.rounds) = (self.recurring(brief), many),
                    _ => conduct.start = doing(Act::Attach(many, self.recurring(brief).into())),
                }
            }
            Theme::Lag => (conduct.round, conduct.rounds) = (doing(self.emit_leaf()), 40),
            Theme::Deadline if self.chance(20) => {
                let slow = Act::Spawn(Pace::Quick, paced(Pace::Block(SLOW)).into());
                conduct.stop.acts.extend(repeat_n(slow, if self.has_deadline() { 80 } else { 5 }));
            }
            Theme::Work if self.chance(20) => conduct.start = doing(Act::Swarm(1000)),
            _ => {}
        }
        conduct
    }

    /// What may run again and again. It never waits and leads to little, so the wiring keeps up.
    fn recurring(&mut self, pace: Pace) -> Script {
        // Entities are never caught up while one of them is behind with mail that has no end.
        let may_emit = self.theme != Theme::Hooks || !self.shape.has_entities();
        let acts = if self.chance(25) && may_emit { vec![self.emit_leaf()] } else { Vec::new() };
        Script { pace, acts, ..Script::default() }
    }

    fn emit_leaf(&mut self) -> Act {
        Act::Emit(self.rng.u8(..KEYS), Arc::default())
    }

    fn steps(&mut self, most: usize) -> Vec<Step> {
        let step = |this: &mut Self| match this.rng.u8(..20) {
            0 | 1 => Step::Pause(this.delay()),
            2 => Step::CatchUp,
            _ => {
                let cancelled = Call::Cancelled(this.delay() / 2);
                let call =
                    this.pick(&[Call::Async, Call::Async, Call::Blocking, Call::Try, cancelled]);
                let port = this.pick(&this.shape.inputs);
                Step::Send(call, port, this.rng.u8(..6), this.script(3).into())
            }
        };
        (0..self.rng.usize(most / 2..=most)).map(|_| step(self)).collect()
    }

    fn quick_then_slow(&mut self) -> Vec<Step> {
        let port = self.shape.inputs[0];
        let send = |script: Script| Step::Send(Call::Blocking, port, 0, script.into());
        let slow = self.pick(&[Pace::Block(SLOW), Pace::Block(SLOW), Pace::Sleep]);
        let mut steps = vec![send(Script::default()); self.rng.usize(260..400)];
        steps.push(send(doing(Act::After(PERIOD, Arc::default()))));
        if self.chance(30) {
            steps.push(send(doing(Act::Attach(20, Arc::default()))));
        }
        let acts = if self.chance(50) { vec![Act::Wake] } else { Vec::new() };
        steps.extend(repeat_n(send(Script { acts, ..paced(slow) }), 40));
        steps
    }

    /// `depth` bounds the chain of events that follow, and so ends every cycle.
    fn script(&mut self, depth: u8) -> Script {
        let mut script = paced(self.pace());
        script.failure = if self.may_fail { self.failure(12) } else { None };
        let Some(depth) = depth.checked_sub(1) else { return script };
        if self.theme == Theme::Lag {
            script.acts.push(Act::Emit(self.rng.u8(..KEYS), self.script(depth).into()));
            return script;
        }
        script.acts = (0..self.rng.u8(..3)).map(|_| self.act(depth)).collect();
        if self.theme == Theme::LateReplies {
            script.acts.push(Act::Ask(self.script(depth.min(1)).into()));
        }
        if self.chance(if script.failure.is_some() { 30 } else { 2 }) {
            script.acts.extend(repeat_n(self.emit_leaf(), 20));
        }
        if self.shape.has_entities() && self.chance(20) {
            script.acts.push(Act::Leave);
        }
        script.reply = self.reply(depth);
        script
    }

    fn pace(&mut self) -> Pace {
        let theme = self.theme;
        let slow = match theme {
            Theme::Crowd | Theme::Deadline => 50,
            Theme::Lag => 2,
            _ => 15,
        };
        match theme {
            Theme::Work if self.chance(10) => Pace::Offload,
            _ if self.has_deadline() && self.may_stall && self.chance(3) => Pace::Forever,
            _ if self.chance(slow) => self.pick(&[Pace::Block(SLOW), Pace::Sleep]),
            _ => self.pick(&[Pace::Quick, Pace::Quick, Pace::Yield]),
        }
    }

    fn failure(&mut self, percent: u8) -> Option<Failure> {
        self.chance(percent).then(|| self.pick(&[Failure::Error, Failure::Panic]))
    }

    fn act(&mut self, depth: u8) -> Act {
        let next = self.script(depth).into();
        match self.rng.u8(..100) {
            0..45 => Act::Emit(self.rng.u8(..KEYS), next),
            45..57 => Act::Feedback(next),
            57..69 => Act::Ask(next),
            69..77 => Act::After(self.delay(), next),
            77..87 => Act::Spawn(self.pace(), next),
            87..90 => Act::Attach(self.pick(&[1, 5, 70]), self.recurring(Pace::Quick).into()),
            90..92 => Act::Every(Arc::default()),
            92..96 => Act::Cancel,
            96 if self.theme == Theme::Mixed && self.chance(50) => Act::Stop,
            _ => Act::Flush,
        }
    }

    fn reply(&mut self, depth: u8) -> Reply {
        let answer = Arc::new(doing(Act::Answer));
        match self.rng.u8(..10) {
            0 if self.theme == Theme::LateReplies && self.may_stall => Reply::Never,
            0..2 => Reply::Now,
            2..7 if self.shape.has_feedback() => {
                let pace = self.pick(&[Pace::Quick, Pace::Block(SLOW), Pace::Sleep]);
                Reply::Later(Act::Emit(0, Script { pace, ..doing(Act::Feedback(answer)) }.into()))
            }
            2..7 => Reply::PassOn(self.script(depth).into()),
            _ => Reply::Later(Act::Spawn(self.pick(&[Pace::Quick, Pace::Sleep]), answer)),
        }
    }
}

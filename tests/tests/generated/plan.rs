//! What the reactors and the world outside them do in one run.

use std::sync::Arc;
use std::time::Duration;

use crate::shape::Port;

/// How long a slow handler takes.
pub const SLOW: Duration = Duration::from_millis(2);
/// The period of the periodic hook and of repeated timers.
pub const PERIOD: Duration = Duration::from_millis(4);
/// A number of rounds or items that only a shutdown ends.
pub const ENDLESS: usize = usize::MAX;

/// What one call of a handler or a hook does, in the order of the fields.
#[derive(Debug, Default)]
pub struct Script {
    pub pace: Pace,
    pub acts: Vec<Act>,
    pub failure: Option<Failure>,
    pub reply: Reply,
}

/// How a handler or a piece of work spends its time. A sync handler blocks instead of waiting.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Pace {
    #[default]
    Quick,
    Block(Duration),
    Yield,
    /// Sleeps on the reactor's clock.
    Sleep,
    /// Waits for a moment's work on another thread, with a long time-out.
    Offload,
    Forever,
}

/// A reactor skips an act for which it declares no event.
#[derive(Clone, Debug)]
pub enum Act {
    Emit(u8, Arc<Script>),
    Feedback(Arc<Script>),
    /// An async handler waits for the reply itself, and a sync one does in background work.
    Ask(Arc<Script>),
    Flush,
    /// An async handler wakes its task without waiting, as a timer or a sender may meanwhile.
    Wake,
    After(Duration, Arc<Script>),
    Every(Arc<Script>),
    /// A source of this many items that is always ready.
    Attach(usize, Arc<Script>),
    Spawn(Pace, Arc<Script>),
    /// This many pieces of work that become ready at once.
    Swarm(usize),
    /// Cancels the latest timer, source or work.
    Cancel,
    /// Gives the oldest reply that has been put off.
    Answer,
    Stop,
    /// An entity stops, and any other reactor does nothing.
    Leave,
}

#[derive(Clone, Copy, Debug)]
pub enum Failure {
    Error,
    Panic,
}

/// How a handler of `Get` replies.
#[derive(Debug, Default)]
pub enum Reply {
    #[default]
    Now,
    PassOn(Arc<Script>),
    /// The act leads to an [`Act::Answer`].
    Later(Act),
    Never,
}

#[derive(Clone, Copy, Debug)]
pub enum Policy {
    Stop,
    Resume,
    Restart { limit: Option<usize>, backoff: Duration },
}

/// What a reactor does of its own accord.
#[derive(Debug)]
pub struct Conduct {
    pub policy: Policy,
    /// Only the first start follows this, so that a failure cannot lead to itself.
    pub start: Script,
    pub failing_restarts: usize,
    pub stop: Script,
    pub batch: Script,
    pub tick: Script,
    pub round: Script,
    pub rounds: usize,
    /// Which call of its batch, loop and periodic hooks fails.
    pub failing_hook: Option<usize>,
}

/// How an input is sent.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Call {
    Async,
    Blocking,
    Try,
    /// The async form, dropped after this long if it has to wait.
    Cancelled(Duration),
}

#[derive(Clone, Debug)]
pub enum Step {
    Send(Call, Port, u8, Arc<Script>),
    Pause(Duration),
    CatchUp,
}

/// When the shutdown is called.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Moment {
    AfterSteps(usize),
    /// Once the senders are done, and so is all that follows from them and does not recur.
    WhenIdle,
}

#[derive(Debug)]
pub struct Plan {
    /// One for each node. Shards share a policy.
    pub conducts: Vec<Conduct>,
    pub senders: Vec<Vec<Step>>,
    /// How many outputs the subscriber leaves unread until the end.
    pub lag: usize,
    /// Whether only a shutdown is sure to release a sender, so that nobody may wait for one.
    pub may_stall: bool,
    pub moment: Moment,
    pub deadline: Option<Duration>,
}

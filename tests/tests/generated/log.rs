//! One order for all that happens in a run.
//!
//! An entry is written just before or just after what it tells of, as its doc says, so the model
//! can tell what has certainly happened by some point, and what may have.

use std::sync::Mutex;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::thread;
use std::time::Instant;

use crate::shape::Port;

/// Far more than any plan leads to.
const MOST_ENTRIES: usize = 500_000;

/// An event is known by the position of its `Sent` or `Scheduled` entry.
pub type Id = usize;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Sender {
    Outside(usize),
    Node(usize),
}

impl Sender {
    pub const fn node(self) -> Option<usize> {
        match self {
            Self::Outside(_) => None,
            Self::Node(node) => Some(node),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Job {
    Start,
    Stop,
    Batch,
    Loop,
    Tick,
    Mail(Id),
    Timer(Id),
    /// An item of a source, and its number.
    Item(Id, usize),
    Work(Id),
}

impl Job {
    pub const fn is_event(self) -> bool {
        matches!(self, Self::Mail(_) | Self::Timer(_) | Self::Item(..) | Self::Work(_))
    }

    /// Whether a shutdown drops it, and an inline wiring holds it back for a subscriber.
    pub const fn is_unprompted(self) -> bool {
        matches!(self, Self::Loop | Self::Tick | Self::Timer(_) | Self::Item(..))
    }
}

#[derive(Clone, Copy, Debug)]
pub enum Origin {
    Timer { due: Instant, repeats: bool },
    Source { items: usize },
    Work,
}

/// How a call from outside ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    Accepted,
    Full,
    Closed,
    Cancelled,
    /// An ask that was given up may or may not have been sent.
    Unknown,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    Clean,
    Failed,
    Overdue,
}

#[derive(Clone, Copy, Debug)]
pub enum Entry {
    /// Before an input is offered, or a reactor emits or asks.
    Sent {
        from: Sender,
        port: Port,
        key: u8,
        is_output: bool,
    },
    /// A tap was shown an event on its way to a receiver.
    Tapped {
        tap: usize,
        id: Id,
        from: Option<usize>,
        to: usize,
    },
    /// After a `fire` was found to wait.
    Waits(Id),
    /// Before it is polled again.
    Retries(Id),
    /// After the call.
    Returned(Id, Outcome),
    /// The reply that an asker got, which should be the request's id, or for a survey its digest.
    Replied(Id, Option<Id>),
    /// The handler keeps the responder for ever.
    Withheld(Id),
    /// After the subscriber has come.
    Subscribed,
    /// After the subscriber took an output.
    Read(Id),
    Scheduled {
        node: usize,
        origin: Origin,
    },
    /// After `cx.cancel`.
    Cancelled(Id),
    /// The first act of a handler or a hook. `now` is on the reactor's clock.
    Began {
        node: usize,
        job: Job,
        now: Instant,
        blocks: bool,
        sleeps: bool,
    },
    /// Its last act.
    Ended {
        node: usize,
        failed: bool,
    },
    /// A long time-out expired on a moment's work.
    Expired,
    /// Another task ran on the reactors' executor.
    OtherTask,
    /// Before `cx.stop`.
    StopAsked,
    /// Before that of an entity, which ends it alone.
    Leaves(usize),
    /// Before the shutdown is called.
    ShutdownCalled,
    /// After it has certainly begun.
    ShutdownBegan,
    /// After it has returned.
    ShutdownEnded(Ending),
}

#[derive(Default)]
pub struct Log {
    entries: Mutex<Vec<Entry>>,
    /// Outputs that have been emitted and not read.
    unread: AtomicUsize,
    is_abandoned: AtomicBool,
}

impl Log {
    pub fn push(&self, entry: Entry) -> Id {
        self.halt_if_abandoned();
        match entry {
            Entry::Sent { is_output: true, .. } => _ = self.unread.fetch_add(1, SeqCst),
            Entry::Read(_) => _ = self.unread.fetch_sub(1, SeqCst),
            _ => {}
        }
        let mut entries = self.entries.lock().unwrap();
        entries.push(entry);
        if entries.len() > MOST_ENTRIES {
            self.abandon();
        }
        entries.len() - 1
    }

    pub fn unread(&self) -> usize {
        self.unread.load(SeqCst)
    }

    pub fn entries(&self) -> Vec<Entry> {
        self.entries.lock().unwrap().clone()
    }

    /// Halts each thread of a run that does not end, so that it takes no time from later runs.
    pub fn abandon(&self) {
        self.is_abandoned.store(true, SeqCst);
    }

    pub fn halt_if_abandoned(&self) {
        while self.is_abandoned.load(SeqCst) {
            thread::park();
        }
    }
}

//! Parking the thread of a blocking call, which may be a thread that tokio needs.

use std::io::{self, Write};
use std::sync::Once;
use std::thread;
use std::time::Duration;

use super::hold::Holds;
use super::scheduler;
use crate::support::real_time;

const WARN_AFTER: Duration = Duration::from_secs(3);
/// The pause before futures that are stuck in tokio's scheduler are woken. It grows to this share of the
/// time parked, so that one that yields for ever takes ever less time and memory.
const SHORTEST_PAUSE: Duration = Duration::from_millis(1);
const PAUSE_SHARE: u32 = 256;

pub(super) struct Parker {
    parked: Duration,
}

impl Parker {
    pub(super) const fn new() -> Self {
        Self { parked: Duration::ZERO }
    }

    /// Parks for at most `limit`, and returns for how long.
    pub(super) fn park(&mut self, holds: Option<&Holds>, limit: Option<Duration>) -> Duration {
        let stuck = holds.filter(|holds| holds.any_stuck());
        let pause = stuck.map(|_| SHORTEST_PAUSE.max(self.parked / PAUSE_SHARE));
        let until_warning = WARN_AFTER.checked_sub(self.parked);
        let Some(start) = real_time::now() else {
            return limit.unwrap_or_else(|| real_time::refuse_endless_wait());
        };
        match [limit, pause, until_warning].into_iter().flatten().min() {
            Some(limit) => thread::park_timeout(limit),
            None => thread::park(),
        }
        let spent = start.elapsed();
        self.parked += spent;
        if until_warning.is_some_and(|left| left < spent) && scheduler::is_only_thread() {
            warn();
        }
        if let Some(holds) = stuck {
            holds.wake_stuck();
        }
        spent
    }
}

fn warn() {
    static ONCE: Once = Once::new();
    const WARNING: &str = "eventwire: a call to an inline wiring or a harness has been waiting for \
        seconds on the only thread of a tokio runtime. Tokio's timers, I/O and tasks cannot run while \
        this call blocks. If a handler waits for one of them, spawn the wiring on `Tokio` instead.\n";
    // Not `eprintln`, whose output a test that hangs would never show.
    ONCE.call_once(|| drop(io::stderr().write_all(WARNING.as_bytes())));
}

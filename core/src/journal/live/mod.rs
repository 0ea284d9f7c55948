//! A journaled wiring that runs.
//!
//! ```text
//! mailbox --> [ encode --> run the wiring --> batch ] --> writer thread --> store
//!                               |                              |
//!                               +--> held until that is durable +--> replies and outputs
//! ```
//!
//! It is a [`Host`]. `recording` makes the records, `hosting` does what its instance asks for, `held` keeps the
//! effects back, and `snapshots` decides on those.

mod held;
mod hosting;
mod node;
mod recording;
mod snapshots;
mod writer;

use std::sync::Arc;
use std::time::Instant;

use self::held::Held;
pub(super) use self::node::Node;
use self::node::Released;
use self::snapshots::Snapshots;
pub use self::snapshots::Snapshotter;
use self::writer::Writer;
use super::boundary::{Boundary, Input, JournalWiring, Output, Reply};
use super::error::{JournalError, JournalErrorKind, Result};
use super::machine::Machine;
use super::player::Player;
use crate::event::name::TypeName;
use crate::reactor::counts::Census;
use crate::reactor::failure::Fault;
use crate::reactor::host::Host;
use crate::reactor::life::Order;
use crate::reactor::timing::Probe;
use crate::reactor::{Cx, Job};
use crate::support::wakeups::{Wakeup, Wakeups};
use crate::time::{Clock, Sleep};

type NodeCx<W> = Cx<Released<Output<W>>>;

/// A [`Live`], for code that does not know its wiring to have encodings.
pub(super) trait Running<W: Boundary>: Host<Released<Output<W>>> + Send {
    fn run(&mut self, job: &mut Option<Job<Input<W>>>, cx: &mut NodeCx<W>);
    fn snapshotter(&self) -> Snapshotter;
    fn earlier_runs(&self) -> u64;
    fn has_ended(&self) -> bool;
    /// It is no field, so its reactors need no path.
    fn stand_alone(&mut self);
    fn into_wiring(self: Box<Self>) -> W;
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Phase {
    Running,
    /// The stop hooks of the field at this place in the order of stopping are next. Nothing leaves from here on until
    /// the last snapshot is durable, as without that the shutdown has not happened.
    Stopping(usize),
    /// That snapshot is at this position.
    Stopped(u64),
    /// A reactor has failed. What came before that still leaves.
    Failed,
    /// The journal has failed, or the node has been ended. Nothing more leaves.
    Ended,
}

#[expect(clippy::struct_excessive_bools, reason = "independent facts")]
pub(super) struct Live<W: JournalWiring> {
    machine: Machine<W>,
    writer: Writer,
    held: Held<Reply<W>>,
    snapshots: Snapshots,
    phase: Phase,
    order: Order,
    /// The records that the writer has not been given yet, and the body of the next.
    batch: Vec<u8>,
    body: Vec<u8>,

    /// That of the wiring around it; one of its times; and the journal's time then.
    clock: Clock,
    origin: (Instant, i64),
    /// How many more records may share the last reading of the clock.
    reading_lasts: u8,
    /// Set for the first alarm of the wiring or of the snapshots, or earlier.
    alarm: Option<Sleep>,
    wakeups: Wakeups,
    /// For the alarm, the writer, and demands for snapshots.
    wakeup: Wakeup,

    /// A mailbox of the wiring is full.
    is_congested: bool,
    /// A caller waits for it to catch up, so it takes on nothing new until it has.
    is_catching_up: bool,
    is_between_batches: bool,
    is_alone: bool,
    census: Arc<Census>,
    /// What the monitor has yet to hear of: each fault and whether it is fatal, each event that is lost, and its turns.
    faults: Vec<(Box<Fault>, bool)>,
    lost: Vec<&'static TypeName>,
    turns: u64,
}

impl<W: JournalWiring> Live<W> {
    pub(super) fn new(Player { cursor, run }: Player<W>) -> Result<Self> {
        let (wakeups, mut machine) = (Wakeups::new(), run.machine);
        let (wakeup, mut held) = (wakeups.add(0), Held::new());
        let census = Arc::new(Census::new(Probe::default()));
        let (waker, wait) = (wakeup.waker().clone(), census.waits.add());
        let writer = Writer::spawn(cursor.store, machine.position, &run.journal, waker, wait);
        let cannot_spawn = |error| {
            JournalError::new(JournalErrorKind::Store, format!("cannot start a thread: {error}"))
        };
        // Those of the start hooks of a new journal, or of a record that no longer fails.
        held.count_outputs(machine.outputs().len());
        machine.feeds.add_all_again();
        Ok(Self {
            machine,
            writer: writer.map_err(cannot_spawn)?,
            held,
            snapshots: Snapshots::new(
                run.journal.snapshot_after_bytes,
                run.bytes,
                run.needs_snapshot,
                wakeup.waker().clone(),
            ),
            phase: Phase::Running,
            order: Order::Run,
            batch: Vec::new(),
            body: Vec::new(),
            clock: Clock::system(),
            origin: (Instant::now(), 0),
            reading_lasts: 0,
            alarm: None,
            wakeups,
            wakeup,
            is_congested: false,
            is_catching_up: false,
            is_between_batches: true,
            is_alone: false,
            census,
            faults: Vec::new(),
            lost: Vec::new(),
            turns: 0,
        })
    }

    /// Whether it may make records.
    #[inline]
    const fn is_alive(&self) -> bool {
        matches!(self.phase, Phase::Running | Phase::Stopping(_))
    }
}

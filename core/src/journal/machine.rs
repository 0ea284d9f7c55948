//! What each kind of record does to a wiring. A running wiring, a recovery and a replay all go through here.

use std::collections::{BTreeSet, VecDeque};
use std::sync::Arc;
use std::time::{Instant, SystemTime};

use super::boundary::{Input, JournalWiring, Output, Reply};
use super::catalog::Catalog;
use super::error::{JournalError, Result};
use super::feeds::Feeds;
use super::format::{Effect, Opening, Outcome, Reading};
use super::inputs::{HeldReply, RecordedInputs};
use super::outputs::{Collected, RecordedOutputs};
use super::states::NodeCodec;
use crate::executor::unconstrained;
use crate::packet::unordered::sorted;
use crate::reactor::Failure;
use crate::reactor::failure::{Cause, Fault, Stage};
use crate::reactor::tape::{Fired, Tape};
use crate::support::lock::{guard, panic_message};
use crate::support::random::mix;
use crate::time::Clock;
use crate::wiring::group::stepped::Stepped;

pub(super) struct Machine<W: JournalWiring> {
    pub(super) wiring: Stepped<W>,
    pub(super) catalog: Arc<Catalog>,
    pub(super) tape: Arc<Tape>,
    pub(super) feeds: Feeds,
    /// As in a snapshot.
    pub(super) connections: BTreeSet<(u32, u64)>,
    pub(super) skipped: Vec<u64>,
    pub(super) position: u64,
    pub(super) reading: Reading,
    pub(super) seed: u64,
    pub(super) runs: u64,
    pub(super) has_started: bool,
    /// If the last record was a request: the reply to it, which may not be in yet.
    pub(super) reply: Option<Reply<W>>,
    /// How many of the last outputs are the last record's.
    pub(super) new_outputs: usize,
    failures: u64,
    digested: Vec<u8>,
}

impl<W: JournalWiring> Machine<W> {
    /// `reading` is the first that it will have. Its instants then come out near the system's at the end of a recovery.
    pub(super) fn new(wiring: W, catalog: Arc<Catalog>, reading: Reading) -> Result<Self> {
        let age = SystemTime::now().duration_since(reading.date).unwrap_or_default();
        let anchor = Instant::now().checked_sub(age).unwrap_or_else(Instant::now);
        let tape = Arc::new(Tape::new((anchor, reading.time), catalog.own_codecs.clone()));
        let clock = Clock::recorded(tape.clone());
        clock.set(anchor, reading.date);
        let wiring = Stepped::new(wiring, clock, Box::new(Collected::<W>(VecDeque::new())));
        Ok(Self {
            wiring: wiring.map_err(|failure| JournalError::failed(failure, ""))?,
            catalog,
            tape,
            feeds: Feeds::new(),
            connections: BTreeSet::new(),
            skipped: Vec::new(),
            position: 0,
            reading,
            seed: 0,
            runs: 0,
            has_started: false,
            reply: None,
            new_outputs: 0,
            failures: 0,
            digested: Vec::new(),
        })
    }

    #[inline]
    pub(super) fn outputs(&mut self) -> &mut VecDeque<Output<W>> {
        &mut self.wiring.sink::<Collected<W>>().0
    }

    pub(super) fn failure(&self) -> Option<Failure> {
        self.wiring.monitor().failure()
    }

    /// Each node, and what knows its type.
    pub(super) fn nodes(&self) -> impl Iterator<Item = (usize, &dyn NodeCodec)> {
        let layout = self.wiring.layout();
        let fields = self.catalog.fields.iter();
        fields.flat_map(move |(field, codec)| {
            layout.nodes_of(*field).map(move |node| (node, &**codec))
        })
    }

    /// Forgets what the records so far would have let out.
    #[inline]
    pub(super) fn mute(&mut self) {
        if self.new_outputs > 0 || self.reply.is_some() {
            let _handled_in_an_earlier_run = guard(|| {
                self.reply = None;
                self.outputs().clear();
            });
        }
        self.feeds.added.clear();
        self.wiring.take_wish_to_stop();
    }

    /// The next record: `act` gives the wiring something, and then all follows from that.
    #[inline]
    pub(super) fn record(&mut self, act: impl FnOnce(&mut Self)) -> Effect {
        self.position += 1;
        self.wiring.monitor().set_position(self.position);
        self.tape.begin_record(self.position);
        self.wiring.clock().seed(self.seed ^ mix(self.position));
        self.step(act)
    }

    /// As `record`, for what has no position.
    #[inline]
    pub(super) fn step(&mut self, act: impl FnOnce(&mut Self)) -> Effect {
        let before = self.outputs().len();
        self.wiring.clock().begin_record();
        // The turns must not depend on tokio's budget, which a replay does not have.
        unconstrained(|| {
            if let Err(panic) = guard(|| act(self)) {
                self.fail_outside_handlers(&panic_message(&*panic));
            }
            self.wiring.run();
        });
        self.wiring.clock().end_record();
        self.feeds.update(&self.tape);
        self.new_outputs = self.outputs().len() - before;
        let failures = self.wiring.monitor().failure_count() - self.failures;
        if (self.new_outputs, failures) == (0, 0) && self.reply.is_none() {
            return Effect::default();
        }
        self.effect(before, failures)
    }

    fn effect(&mut self, first_output: usize, failures: u64) -> Effect {
        let Self { wiring, reply, digested, .. } = self;
        digested.clear();
        let _the_same_in_a_replay = sorted(|| {
            guard(|| {
                let outputs = wiring.sink::<Collected<W>>().0.range(first_output..);
                outputs.for_each(|output| W::Outputs::digest(output, digested));
                if let Some(reply) = reply
                    && reply.is_in(None)
                {
                    reply.digest(digested);
                }
            })
        });
        let outcome = if failures == 0 {
            Outcome::Handled
        } else {
            self.failures += failures;
            self.digested.extend(failures.to_be_bytes());
            if self.failure().is_some() { Outcome::Fatal } else { Outcome::Supervised }
        };
        let digest = crc32fast::hash(&self.digested);
        self.digested.shrink_to(1 << 20);
        Effect { outcome, digest }
    }

    #[cold]
    fn fail_outside_handlers(&self, message: &str) {
        let cause =
            Cause::Panicked(format!("{message}, in the `Hash`, `Clone` or `Drop` of an input"));
        self.wiring.monitor().fail(0, *Fault::new(Stage::Other, cause), Some(&|| ()));
    }

    pub(super) fn open(&mut self, Opening { seed, skipped, .. }: &Opening) {
        self.skipped.extend(skipped);
        (self.position, self.runs, self.seed) =
            (self.position + 1, self.runs.saturating_add(1), *seed);
    }

    pub(super) fn start(&mut self) {
        if !std::mem::replace(&mut self.has_started, true) {
            self.wiring.start(|_| true);
        }
    }

    pub(super) fn set_clock(&mut self, reading: Reading) {
        self.reading = reading;
        self.wiring.clock().set(self.tape.instant(reading.time), reading.date);
    }

    /// `bytes` are the encoding of `input`.
    #[inline]
    pub(super) fn send(&mut self, input: Input<W>, kind: u32, bytes: &[u8]) {
        if let Some(closed) = self.catalog.types[kind as usize].closed_by
            && let Some(id) = bytes.first_chunk()
        {
            let connection = (closed, u64::from_be_bytes(*id));
            _ = if kind == closed {
                self.connections.remove(&connection)
            } else {
                self.connections.insert(connection)
            };
        }
        self.reply = W::Inputs::send(input, &self.wiring);
    }

    /// A record that lets one timer through. Its event is left in `bytes`.
    pub(super) fn fire_timer(
        &mut self,
        is_dropped: bool,
        bytes: &mut Vec<u8>,
    ) -> (Effect, Option<Fired>) {
        let effect = self.record(|machine| machine.tape.open_gate(is_dropped));
        (effect, self.tape.close_gate(bytes))
    }

    pub(super) fn give(&mut self, feed: u64) {
        if let Some(feeder) = self.feeds.get(feed) {
            feeder.give();
        }
    }

    pub(super) fn rearm(&mut self) {
        self.tape.clear_gate();
        self.wiring.layout().reset_picks();
        self.nodes().for_each(|(node, codec)| self.wiring.change(node, |node| codec.rearm(node)));
    }

    /// Runs the stop hooks of the field that is `place` in the order of stopping.
    pub(super) fn stop_field(&mut self, place: u64) {
        let field = usize::try_from(place)
            .ok()
            .and_then(|place| self.wiring.layout().stop_order.get(place));
        let stopping =
            self.nodes().filter(|(node, _)| field.is_some_and(|field| field.contains(node)));
        stopping.for_each(|(node, codec)| self.wiring.change(node, |node| codec.suspend(node)));
    }

    pub(super) fn detach(&mut self) {
        self.nodes().for_each(|(node, codec)| self.wiring.change(node, |node| codec.detach(node)));
    }
}

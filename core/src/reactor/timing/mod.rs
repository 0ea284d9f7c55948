//! How long events wait and handlers take, and how many of each event there are.
//!
//! A sender stamps a few of its events with the time, as `sampler` decides. The handler of a stamped event is
//! timed. So any other event costs a count and two tests. `untimed` is this module without the feature.

mod histogram;
mod sampler;

use std::marker::PhantomData;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, OnceLock};

use crossbeam_utils::CachePadded;

pub(crate) use self::histogram::Histogram;
use self::histogram::Recent;
pub(crate) use self::sampler::Stamp;
use super::spec::ReactorSpec;
use super::{Job, Reactor};
use crate::event::Event;
use crate::event::message::{Cloner, Message, Router};
use crate::event::spec::EventSpec;
use crate::support::lock::lock;
use crate::support::stopwatch;

/// The timing of the job under way, if its event has a stamp.
#[derive(Default)]
pub(crate) struct Sample {
    stamp: Stamp,
    began: u64,
    handler: usize,
}

impl Sample {
    /// The handler of `job` is about to begin.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn begin<R: Reactor>(&mut self, job: Option<&Job<R::Input>>, stamp: Stamp) {
        if stamp.is_set()
            && let Some(Job::Event(input)) = job
        {
            std::hint::cold_path();
            self.start(stamp, R::handler_index(input));
        }
    }

    #[cold]
    #[inline(never)]
    fn start(&mut self, stamp: Stamp, handler: usize) {
        *self = Self { stamp, began: stopwatch::nanos(), handler };
    }

    /// Ends it unrecorded, and returns its event's stamp.
    #[inline]
    pub(crate) fn cancel(&mut self) -> Stamp {
        std::mem::take(&mut self.stamp)
    }
}

/// What is counted, for a handler or for an event that is sent.
#[derive(Clone, Copy)]
enum Tally {
    Handled,
    /// Those of the handled that the reactor has sent itself.
    Own,
    /// The events are numbered as by [`ReactorSpec::sent_index`].
    Sent,
}

/// Numbers that one thread writes. No other reactor's are on their cache lines.
#[derive(Default)]
struct Tallies(Box<[CachePadded<[[AtomicU64; 3]; 4]>]>);

impl Tallies {
    fn new(len: usize) -> Self {
        Self((0..len.div_ceil(4)).map(|_| CachePadded::default()).collect())
    }

    #[inline]
    fn at(&self, tally: Tally, index: usize) -> Option<&AtomicU64> {
        Some(&self.0.get(index / 4)?[index % 4][tally as usize])
    }

    #[inline]
    fn bump(&self, tally: Tally, index: usize) {
        if let Some(count) = self.at(tally, index) {
            count.store(count.load(Relaxed) + 1, Relaxed);
        }
    }

    fn get(&self, tally: Tally, index: usize) -> u64 {
        self.at(tally, index).map_or(0, |count| count.load(Relaxed))
    }
}

/// The samples of one handler.
struct Times {
    recent: Mutex<Recent>,
    /// For the wait, and for the handler.
    #[cfg(feature = "metrics")]
    exported: [metrics::Histogram; 2],
}

/// What is kept for one reactor. The default keeps nothing.
#[derive(Default)]
pub(crate) struct Probe {
    tallies: Tallies,
    times: OnceLock<Arc<[Times]>>,
}

impl Probe {
    #[cfg_attr(
        not(feature = "metrics"),
        expect(unused_variables, reason = "only metrics have names")
    )]
    pub(crate) fn new(reactor: &str, spec: &ReactorSpec) -> Self {
        let times = spec.handlers.iter().map(|handler| Times {
            recent: Mutex::default(),
            #[cfg(feature = "metrics")]
            exported: ["eventwire_wait_seconds", "eventwire_handler_seconds"].map(|metric| {
                let event = handler.event.name.to_string();
                metrics::histogram!(metric, "reactor" => reactor.to_owned(), "event" => event)
            }),
        });
        let tallies = Tallies::new(spec.handlers.len().max(EventSpec::leaves(spec.sends)));
        Self { tallies, times: times.collect::<Arc<_>>().into() }
    }

    /// It counts their events, and has samples only once it shares those of their host.
    pub(crate) fn for_entities(spec: &ReactorSpec) -> Self {
        Self { tallies: Tallies::new(spec.handlers.len()), ..Self::default() }
    }

    pub(crate) fn share_with(&self, entities: &Self) {
        if let Some(times) = self.times.get() {
            entities.times.get_or_init(|| times.clone());
        }
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn count_handled(&self, handler: usize) {
        self.tallies.bump(Tally::Handled, handler);
    }

    pub(crate) fn count_own(&self, handler: usize) {
        self.tallies.bump(Tally::Own, handler);
    }

    /// A job has ended.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn end(&self, sample: &mut Sample) {
        if sample.stamp.is_set() {
            self.record(sample);
        }
    }

    #[cold]
    #[inline(never)]
    fn record(&self, sample: &mut Sample) {
        let (now, stamp) = (stopwatch::nanos(), sample.cancel());
        let Some(times) = self.times.get().and_then(|times| times.get(sample.handler)) else {
            return;
        };
        let wait = stamp.sent().map(|sent| sample.began.saturating_sub(sent));
        let nanos = [wait, Some(now.saturating_sub(sample.began))];
        lock(&times.recent).record(now, nanos, stamp.weight());
        #[cfg(feature = "metrics")]
        for (histogram, nanos) in times.exported.iter().zip(nanos) {
            if let Some(nanos) = nanos {
                // A recorder is the user's code, and its panic is no failure of the handler.
                let time = std::time::Duration::from_nanos(nanos);
                drop(crate::support::lock::guard(|| histogram.record(time)));
            }
        }
    }

    /// Has `R` send `output` through `router`, and counts it.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn route<R: Reactor>(
        &self,
        output: &mut Option<R::Output>,
        router: &mut impl Router,
    ) {
        R::route_output(output, &mut Counting::<R, _>(self, router, PhantomData));
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn count_sent<R: Reactor, E: Event>(&self) {
        if let Some(index) = const { R::SPEC.sent_index(E::TYPE_NAME.id) } {
            self.tallies.bump(Tally::Sent, index);
        }
    }

    pub(crate) fn handled(&self, handler: usize) -> u64 {
        self.tallies.get(Tally::Handled, handler)
    }

    #[cfg(feature = "status")]
    pub(crate) fn own(&self, handler: usize) -> u64 {
        self.tallies.get(Tally::Own, handler)
    }

    #[cfg(feature = "status")]
    pub(crate) fn sent(&self, event: usize) -> u64 {
        self.tallies.get(Tally::Sent, event)
    }

    /// The recent waits of a handler's events, and its recent times.
    pub(crate) fn histograms(&self, handler: usize) -> [Histogram; 2] {
        let times = self.times.get().and_then(|times| times.get(handler));
        times.map(|times| lock(&times.recent).merged()).unwrap_or_default()
    }
}

struct Counting<'a, R, T>(&'a Probe, &'a mut T, PhantomData<R>);

impl<R: Reactor, T: Router> Router for Counting<'_, R, T> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn route<E: Event>(
        &mut self,
        message: Message<E>,
        cloner: Cloner<E>,
    ) -> Result<(), Message<E>> {
        self.0.count_sent::<R, E>();
        self.1.route::<E>(message, cloner)
    }
}

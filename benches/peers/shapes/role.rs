//! What an actor does with an item, in the same code for every library.

use std::sync::mpsc::Sender;
use std::sync::{Arc, LazyLock, OnceLock};
use std::time::{Duration, Instant};

static EPOCH: LazyLock<Instant> = LazyLock::new(Instant::now);

#[derive(Clone, Copy)]
pub(super) struct Item<const PAD: usize> {
    number: u64,
    /// When it was sent, in nanoseconds from `EPOCH`, or how often it has bounced.
    mark: u64,
    padding: [u8; PAD],
}

impl<const PAD: usize> Item<PAD> {
    pub(super) const fn new(number: u64) -> Self {
        Self { number, mark: 0, padding: [0; PAD] }
    }

    pub(super) fn timed() -> Self {
        Self { mark: EPOCH.elapsed().as_nanos().try_into().unwrap(), ..Self::new(0) }
    }
}

pub(super) struct Report {
    pub(super) sum: u64,
    pub(super) latency: Duration,
}

pub(super) enum Role {
    Forward,
    /// Passes an item on until it has bounced as often as its number says.
    Bounce(Sender<Report>),
    Sink {
        events: u64,
        seen: u64,
        sum: u64,
        reporter: Sender<Report>,
    },
}

impl Role {
    pub(super) const fn sink(events: u64, reporter: Sender<Report>) -> Self {
        Self::Sink { events, seen: 0, sum: 0, reporter }
    }

    /// The item to pass on, if any.
    #[inline]
    pub(super) fn play<const PAD: usize>(&mut self, item: Item<PAD>) -> Option<Item<PAD>> {
        match self {
            Self::Forward => return Some(item),
            Self::Bounce(_) if item.mark < item.number => {
                return Some(Item { mark: item.mark + 1, ..item });
            }
            Self::Bounce(reporter) => {
                reporter.send(Report { sum: item.mark, latency: Duration::ZERO }).unwrap();
            }
            Self::Sink { events, seen, sum, reporter } => {
                std::hint::black_box(&item.padding);
                (*seen, *sum) = (*seen + 1, *sum + item.number);
                if seen == events {
                    let latency = EPOCH.elapsed().saturating_sub(Duration::from_nanos(item.mark));
                    *seen = 0;
                    reporter.send(Report { sum: std::mem::take(sum), latency }).unwrap();
                }
            }
        }
        None
    }
}

/// Where an actor passes items on to. It can be set after the actor is spawned, to close a cycle.
#[derive(Clone)]
pub(super) struct Next<A>(Arc<OnceLock<Vec<A>>>);

impl<A> Next<A> {
    pub(super) fn to(addresses: impl Into<Vec<A>>) -> Self {
        Self(Arc::new(addresses.into().into()))
    }

    pub(super) fn set(&self, address: A) {
        self.0.get_or_init(|| vec![address]);
    }

    pub(super) fn all(&self) -> &[A] {
        self.0.get().map_or(&[], Vec::as_slice)
    }
}

impl<A> Default for Next<A> {
    fn default() -> Self {
        Self(Arc::default())
    }
}

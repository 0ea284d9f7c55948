//! Keeps a listener, with all its shards, to its limit on connections.
//!
//! A peer that has gone cannot be told from one that waits for replies, so both linger. A connection that does
//! nothing else offers its place, and a new one takes the oldest offer sooner than be refused.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};
use std::task::Waker;

use crate::support::lock::lock;

/// The count of its references, less the listener's own, says how many connections there are.
#[derive(Default)]
pub(super) struct Permits(Arc<Mutex<Offers>>);

#[derive(Default)]
struct Offers {
    wakers: BTreeMap<u64, Waker>,
    last: u64,
}

/// One connection's place.
pub(super) struct Permit {
    offers: Arc<Mutex<Offers>>,
    /// The number of its offer, or 0.
    offer: u64,
}

impl Permits {
    pub(super) fn take(&self, limit: usize) -> Option<Permit> {
        if Arc::strong_count(&self.0) > limit {
            let (_, displaced) = lock(&self.0).wakers.pop_first()?;
            displaced.wake();
        }
        Some(Permit { offers: self.0.clone(), offer: 0 })
    }
}

impl Permit {
    /// Takes back any offer, and makes a new one if there is a `waker` to wake when that is taken. Returns
    /// whether the place is still its own.
    pub(super) fn offer(&mut self, waker: Option<Waker>) -> bool {
        let mut offers = lock(&self.offers);
        if self.offer != 0 && offers.wakers.remove(&self.offer).is_none() {
            return false;
        }
        self.offer = 0;
        if let Some(waker) = waker {
            offers.last += 1;
            self.offer = offers.last;
            offers.wakers.insert(self.offer, waker);
        }
        true
    }
}

impl Drop for Permit {
    fn drop(&mut self) {
        if self.offer != 0 {
            self.offer(None);
        }
    }
}

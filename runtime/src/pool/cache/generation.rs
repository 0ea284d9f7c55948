//! One generation of the shared tier: a queue of chains.

use std::sync::atomic::Ordering::Relaxed;

use super::Chain;
use crate::shim::{ArrayQueue, AtomicUsize};

/// The most chains that are kept apart. Beyond that they are merged, so this bounds no capacity.
const CHAINS: usize = 64;

pub(super) struct Generation<T> {
    chains: ArrayQueue<Chain<T>>,
    /// Raised before a push and lowered after a pop, so it is never too low.
    len: AtomicUsize,
}

impl<T> Generation<T> {
    pub(super) fn new(capacity: usize) -> Self {
        Self { chains: ArrayQueue::new(capacity.clamp(1, CHAINS)), len: AtomicUsize::new(0) }
    }

    pub(super) fn len(&self) -> usize {
        self.len.load(Relaxed)
    }

    pub(super) fn push(&self, chain: Chain<T>) {
        if chain.len() > 0 {
            self.len.fetch_add(chain.len(), Relaxed);
            self.insert(chain);
        }
    }

    /// Up to `most` links.
    pub(super) fn take(&self, most: usize) -> Option<Chain<T>> {
        let mut chain = self.chains.pop()?;
        let rest = chain.split_off(most);
        if rest.len() > 0 {
            self.insert(rest);
        }
        self.len.fetch_sub(chain.len(), Relaxed);
        Some(chain)
    }

    /// All that is there now, without chasing what other threads keep adding.
    pub(super) fn take_all(&self) -> Chain<T> {
        let mut all = Chain::new();
        (0..CHAINS).map_while(|_| self.take(usize::MAX)).for_each(|chain| all.merge(chain));
        all
    }

    fn insert(&self, mut chain: Chain<T>) {
        while let Err(refused) = self.chains.push(chain) {
            chain = refused;
            chain.merge(self.chains.pop().unwrap_or_default());
        }
    }
}

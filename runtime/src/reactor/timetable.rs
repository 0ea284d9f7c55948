//! A reactor's timers, in the order in which they fall due.

use std::collections::BTreeMap;
use std::time::Instant;

/// When a timer is due, and its number, which orders those of the same time.
type Key = (Instant, u64);

pub(super) struct Timetable<T> {
    /// Any one timer. Many actors never have a second, and the tree's least node has room for eleven.
    apart: Option<(Key, T)>,
    others: BTreeMap<Key, T>,
}

impl<T> Timetable<T> {
    pub(super) const fn new() -> Self {
        Self { apart: None, others: BTreeMap::new() }
    }

    /// The key must not be in use.
    pub(super) fn insert(&mut self, key: Key, timer: T) {
        if self.apart.is_none() {
            self.apart = Some((key, timer));
        } else {
            self.others.insert(key, timer);
        }
    }

    pub(super) fn remove(&mut self, key: Key) -> Option<T> {
        let apart = self.apart.take_if(|(apart, _)| *apart == key);
        apart.map(|(_, timer)| timer).or_else(|| self.others.remove(&key))
    }

    pub(super) fn first(&self) -> Option<Key> {
        self.apart.iter().map(|(key, _)| key).chain(self.others.keys().next()).min().copied()
    }

    /// Its timers, in no order.
    pub(super) fn take_all(&mut self) -> impl Iterator<Item = (Key, T)> + use<T> {
        self.apart.take().into_iter().chain(std::mem::take(&mut self.others))
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    #[test]
    fn it_behaves_as_one_tree() {
        let (mut random, start) = (fastrand::Rng::with_seed(7), Instant::now());
        for steps in 0..200 {
            let (mut timetable, mut tree) = (Timetable::new(), BTreeMap::new());
            for id in 0..steps {
                let key = (start + Duration::from_secs(random.u64(..4)), id);
                if random.bool() {
                    timetable.insert(key, id);
                    tree.insert(key, id);
                } else {
                    let key = random.choice(tree.keys().copied()).unwrap_or(key);
                    assert_eq!(timetable.remove(key), tree.remove(&key));
                }
                assert_eq!(timetable.first(), tree.keys().next().copied());
            }
            assert_eq!(timetable.take_all().collect::<BTreeMap<_, _>>(), tree);
            assert_eq!(timetable.first(), None);
        }
    }
}

//! An ordered map that allocates nothing until it has two entries at once.
//!
//! A tree's least node has room for eleven, and most promises have one waiter, many actors one timer.

use std::collections::BTreeMap;
use std::mem;

pub(crate) struct SmallMap<K, V> {
    /// Before all the others.
    first: Option<(K, V)>,
    #[expect(clippy::box_collection, reason = "keeps a promise's cell small")]
    others: Option<Box<BTreeMap<K, V>>>,
}

impl<K: Copy + Ord, V> SmallMap<K, V> {
    pub(crate) const fn new() -> Self {
        Self { first: None, others: None }
    }

    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        self.first.is_none() && self.others.as_ref().is_none_or(|others| others.is_empty())
    }

    /// The key must not be in use.
    pub(crate) fn insert(&mut self, key: K, value: V) {
        let (key, value) = match &mut self.first {
            None if self.others.is_none() => return self.first = Some((key, value)),
            Some(first) if key < first.0 => mem::replace(first, (key, value)),
            _ => (key, value),
        };
        self.others.get_or_insert_default().insert(key, value);
    }

    pub(crate) fn remove(&mut self, key: K) -> Option<V> {
        let first = self.first.take_if(|(first, _)| *first == key);
        first.map(|(_, value)| value).or_else(|| self.others.as_mut()?.remove(&key))
    }

    pub(crate) fn first_key(&self) -> Option<K> {
        let first = self.first.as_ref().map(|(key, _)| key);
        first.or_else(|| self.others.as_ref()?.keys().next()).copied()
    }

    pub(crate) fn pop_first(&mut self) -> Option<(K, V)> {
        self.first.take().or_else(|| self.others.as_mut()?.pop_first())
    }

    #[cfg(feature = "journal")]
    pub(crate) fn iter_mut(&mut self) -> impl Iterator<Item = (K, &mut V)> {
        let others = self.others.iter_mut().flat_map(|others| others.iter_mut());
        let first = self.first.iter_mut().map(|(key, value)| (*key, value));
        first.chain(others.map(|(key, value)| (*key, value)))
    }

    /// Its entries, in order.
    pub(crate) fn take_all(&mut self) -> impl Iterator<Item = (K, V)> + use<K, V> {
        let others = self.others.take().into_iter().flat_map(|others| *others);
        self.first.take().into_iter().chain(others)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_behaves_as_one_tree() {
        let mut random = fastrand::Rng::with_seed(7);
        for steps in 0..200 {
            let (mut map, mut tree) = (SmallMap::new(), BTreeMap::new());
            for id in 0..steps {
                let key = (random.u64(..4), id);
                match random.u8(..4) {
                    0 => assert_eq!(map.pop_first(), tree.pop_first()),
                    1 => {
                        let key = random.choice(tree.keys().copied()).unwrap_or(key);
                        assert_eq!(map.remove(key), tree.remove(&key));
                    }
                    _ => {
                        map.insert(key, id);
                        tree.insert(key, id);
                    }
                }
                assert_eq!(map.first_key(), tree.keys().next().copied());
                assert_eq!(map.is_empty(), tree.is_empty());
            }
            assert_eq!(map.take_all().collect::<Vec<_>>(), Vec::from_iter(tree));
            assert_eq!(map.first_key(), None);
        }
    }
}

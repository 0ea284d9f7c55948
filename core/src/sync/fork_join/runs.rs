//! The results of several workers, and putting them back in the order of their keys.

use std::ops::Range;

/// Results whose indices rise, though with gaps where other workers have been.
pub(super) struct Runs<T> {
    results: Vec<T>,
    /// The stretches without a gap, apart from the last.
    earlier: Vec<Range<usize>>,
    last: Range<usize>,
}

impl<T> Runs<T> {
    pub(super) const fn new() -> Self {
        Self { results: Vec::new(), earlier: Vec::new(), last: 0..0 }
    }

    #[inline]
    pub(super) fn push(&mut self, index: usize, result: T) {
        if index != self.last.end {
            self.earlier.push(std::mem::replace(&mut self.last, index..index));
        }
        self.last.end += 1;
        self.results.push(result);
    }

    /// All the results, in the order of their indices.
    pub(super) fn merge(all: Vec<Self>) -> Vec<T> {
        let mut merged = Vec::with_capacity(all.iter().map(|runs| runs.results.len()).sum());
        let (mut sources, mut stretches) = (Vec::new(), Vec::new());
        for (source, Self { results, earlier, last }) in all.into_iter().enumerate() {
            sources.push(results.into_iter());
            stretches.extend(earlier.into_iter().chain([last]).map(|indices| (indices, source)));
        }
        stretches.sort_by_key(|(indices, _)| indices.start);
        for (indices, source) in stretches {
            merged.extend(sources[source].by_ref().take(indices.len()));
        }
        merged
    }
}

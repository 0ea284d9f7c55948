//! When pooling pays: a buffer of each size is filled once, and dropped.

use std::hint::black_box;

use criterion::Criterion;
use eventwire::prelude::*;

pub(super) fn sweep(criterion: &mut Criterion) {
    for size in [16, 256, 4 << 10, 64 << 10, 1 << 20, 48 << 20] {
        let mut group = criterion.benchmark_group(format!("fill {size} bytes"));
        group.sample_size(20);
        let fill = |buffer: &mut Vec<u8>| {
            buffer.resize(black_box(size), 1);
            assert_eq!(black_box(buffer).last(), Some(&1));
        };
        let pool = Pool::<Vec<u8>>::new();
        group.bench_function("eventwire", |bencher| bencher.iter(|| fill(&mut pool.get())));
        group.bench_function("allocation", |bencher| {
            bencher.iter(|| fill(&mut Vec::with_capacity(size)));
        });
    }
}

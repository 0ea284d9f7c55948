//! When pooling pays: a buffer of each size is filled once, and dropped.

use std::hint::black_box;

use eventwire::prelude::*;

use crate::suite::Suite;

pub(super) fn sweep(suite: &mut Suite) {
    for size in [16, 256, 4 << 10, 64 << 10, 1 << 20, 48 << 20] {
        let mut group = suite.work(format!("fill {size} bytes"), 1);
        let fill = |buffer: &mut Vec<u8>| {
            buffer.resize(black_box(size), 1);
            assert_eq!(black_box(buffer).last(), Some(&1));
        };
        let pool = Pool::<Vec<u8>>::new();
        group.bench("eventwire", |bencher| bencher.iter(|| fill(&mut pool.get())));
        group.bench("allocation", |bencher| {
            bencher.iter(|| fill(&mut Vec::with_capacity(size)));
        });
    }
}

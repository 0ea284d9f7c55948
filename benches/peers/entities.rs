//! An event for one of 10,000 entities, beside a map and a call.

use std::collections::HashMap;
use std::hint::black_box;

use eventwire::prelude::*;
use eventwire::wiring::Entities;

use crate::suite::Suite;

const KEYS: u32 = 10_000;

#[derive(Event)]
pub(crate) struct Add(#[event(key)] u32, u64);

#[reactor]
mod sum {
    #[state]
    pub(crate) struct Sum(pub(crate) u64);

    #[on(create)]
    pub(super) fn add(sum: &mut Sum, add: super::Add) {
        sum.0 += add.1;
    }
}

#[wiring(inputs(Add))]
struct Sums(Entities<u32, sum::Sum>);

/// Every key in turn, far from the one before.
fn keys() -> impl Iterator<Item = u32> {
    std::iter::successors(Some(0), |key| Some((key + 7919) % KEYS))
}

pub(crate) fn reach_one(suite: &mut Suite) {
    let mut group = suite.work("reach one of 10,000 entities", 1);
    group.bench("eventwire", |bencher| {
        bencher.iter_custom(|events| {
            let mut sums = Sums(Entities::new(|_| sum::Sum(0))).inline().unwrap();
            (0..KEYS).for_each(|key| sums.fire(Add(key, 0)).unwrap());
            let began = std::time::Instant::now();
            keys().zip(0..events).for_each(|(key, _)| sums.fire(black_box(Add(key, 1))).unwrap());
            let time = began.elapsed();
            assert_eq!(
                sums.shutdown().unwrap().0.iter().map(|(_, sum)| sum.0).sum::<u64>(),
                events
            );
            time
        });
    });
    group.bench("`HashMap` and a call", |bencher| {
        bencher.iter_custom(|events| {
            let mut sums: HashMap<_, _> = (0..KEYS).map(|key| (key, sum::Sum(0))).collect();
            let began = std::time::Instant::now();
            for (key, _) in keys().zip(0..events) {
                let event = black_box(Add(key, 1));
                sum::add(sums.get_mut(&event.0).unwrap(), event);
            }
            let time = began.elapsed();
            assert_eq!(sums.values().map(|sum| sum.0).sum::<u64>(), events);
            time
        });
    });
}

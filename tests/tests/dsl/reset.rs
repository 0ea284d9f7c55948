//! `#[derive(Reset)]` and a pool of such values.

use eventwire::prelude::*;

#[derive(Reset, Default, Debug, PartialEq)]
enum Phase {
    Done(u8),
    #[default]
    Idle,
}

#[derive(Reset, Default, Debug, PartialEq)]
struct Job<T> {
    items: Vec<T>,
    phase: Phase,
    #[reset(skip)]
    uses: u32,
    #[reset(with = |names| names.truncate(1))]
    names: Vec<&'static str>,
}

#[test]
fn a_pooled_value_comes_back_reset_with_its_memory() {
    let pool = Pool::<Job<u8>>::new();
    *pool.get() = Job { items: vec![1; 99], phase: Phase::Done(1), uses: 1, names: vec!["a", "b"] };
    let job = pool.get();
    assert_eq!(*job, Job { items: vec![], phase: Phase::Idle, uses: 1, names: vec!["a"] });
    assert!(job.items.capacity() >= 99);
}

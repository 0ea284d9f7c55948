//! Capacities that are read when a wiring starts.

use eventwire::prelude::*;
use eventwire_tests::{Latch, Runner, on_every_runner};

on_every_runner!(a_field_inherits_or_overrides_what_its_wiring_reads, a_zero_is_a_failure_to_start);

#[derive(Event)]
pub struct Job<const FOR: u8>;

#[reactor]
mod stuck {
    use super::*;

    #[state]
    pub struct Stuck<const FOR: u8>(pub Latch);

    #[on(start)]
    async fn start<const FOR: u8>(stuck: &mut Stuck<FOR>) {
        stuck.0.wait().await;
    }

    #[on]
    fn job<const FOR: u8>(_: &Stuck<FOR>, _: Job<FOR>) {}
}

use stuck::Stuck;

#[wiring(inputs(Job<0>, Job<1>, Job<2>), capacity = |app| app.sizes[0])]
struct Inner {
    inherits: Stuck<0>,
    #[config]
    sizes: [usize; 3],
    #[mailbox(capacity = |app| app.sizes[1], feedback_limit = |app| app.sizes[2])]
    reads: Stuck<1>,
    #[mailbox(capacity = 2)]
    fixed: Stuck<2>,
}

#[wiring(inputs(Job<0>, Job<1>, Job<2>))]
struct App {
    inner: Inner,
}

fn app(sizes: [usize; 3], latch: &Latch) -> App {
    let (inherits, reads, fixed) =
        (Stuck(latch.clone()), Stuck(latch.clone()), Stuck(latch.clone()));
    App { inner: Inner { inherits, sizes, reads, fixed } }
}

fn a_field_inherits_or_overrides_what_its_wiring_reads(runner: Runner) {
    let latch = Latch::default();
    let mut app = runner.start(app([5, 7, 1], &latch));
    let accepted = [
        (0..100).take_while(|_| app.try_fire(Job::<0>).is_ok()).count(),
        (0..100).take_while(|_| app.try_fire(Job::<1>).is_ok()).count(),
        (0..100).take_while(|_| app.try_fire(Job::<2>).is_ok()).count(),
    ];
    latch.open();
    assert_eq!(accepted, [5, 7, 2]);
    assert_eq!(app.shutdown().unwrap().inner.sizes, [5, 7, 1]);
}

fn a_zero_is_a_failure_to_start(runner: Runner) {
    let failure = |sizes| runner.try_start(app(sizes, &Latch::opened())).err().unwrap().to_string();
    let (capacity, limit) = (failure([0, 1, 1]), failure([1, 1, 0]));
    assert!(
        capacity.contains("`inner.inherits`") && capacity.contains("`capacity` of 0"),
        "{capacity}"
    );
    assert!(limit.contains("`inner.reads`") && limit.contains("`feedback_limit` of 0"), "{limit}");
}

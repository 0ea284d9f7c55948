//! The same promises where events leave a wiring.

use std::thread;

use eventwire::prelude::*;
use eventwire::wiring::{DeliveryErrorKind, LossKind};
use eventwire_tests::{Runner, Running, eventually, on_every_executor, on_every_runner};
use futures::StreamExt;
use futures::executor::block_on;

use crate::parts::{Burst, Number, source, up_to};

on_every_runner!(
    every_subscriber_gets_every_event_in_order_and_then_the_end,
    the_first_subscriber_gets_what_came_before_it,
    an_output_without_a_subscriber_holds_nothing_up_and_is_counted,
    a_subscriber_that_does_not_read_slows_the_inputs_but_not_the_shutdown,
    what_a_dropped_subscription_had_not_read_is_counted,
    an_input_may_be_an_output,
);
on_every_executor!(a_slow_subscriber_loses_nothing_of_a_burst, the_backlog_outlasts_the_wiring);

#[wiring(inputs(Burst), outputs(Number), capacity = 4)]
#[derive(Default)]
struct App(source::Source);

fn read_all(numbers: impl futures::Stream<Item = Number>) -> Vec<u32> {
    block_on(numbers.map(|number| number.0).collect())
}

fn every_subscriber_gets_every_event_in_order_and_then_the_end(runner: Runner) {
    let mut app = runner.start(App::default());
    let subscriptions = [(); 3].map(|()| app.subscribe::<Number>());
    app.fire(Burst(100)).unwrap();
    app.shutdown().unwrap();
    assert_eq!(subscriptions.map(read_all), [(); 3].map(|()| up_to(100)));
}

fn the_first_subscriber_gets_what_came_before_it(runner: Runner) {
    let mut app = runner.start(App::default());
    app.fire(Burst(4)).unwrap();
    let numbers = app.subscribe::<Number>();
    app.shutdown().unwrap();
    assert_eq!(read_all(numbers), up_to(4));
}

fn an_output_without_a_subscriber_holds_nothing_up_and_is_counted(runner: Runner) {
    let mut app = runner.start(App::default());
    let monitor = app.monitor();
    (0..100).for_each(|_| app.fire(Burst(10)).unwrap());
    app.shutdown().unwrap();
    assert_eq!(monitor.lost(LossKind::Unsubscribed), 1000);
}

/// Fires bursts of one until the wiring is full, and returns how many it took.
fn fill(app: &mut Running<App>) -> usize {
    let (mut accepted, mut refusals) = (0, 0);
    eventually(|| {
        match app.try_fire(Burst(1)).map_err(|error| error.kind()) {
            Ok(()) => (accepted, refusals) = (accepted + 1, 0),
            Err(DeliveryErrorKind::Full) => refusals += 1,
            Err(other) => panic!("{other:?}"),
        }
        refusals == 20
    });
    accepted
}

fn a_subscriber_that_does_not_read_slows_the_inputs_but_not_the_shutdown(runner: Runner) {
    let mut app = runner.start(App::default());
    let numbers = app.subscribe::<Number>();
    let accepted = fill(&mut app);
    // Two queues of four, and the one event by which a reactor may overfill one.
    assert!((4..=9).contains(&accepted), "{accepted}");
    app.shutdown().unwrap();
    assert_eq!(read_all(numbers).len(), accepted);
}

fn what_a_dropped_subscription_had_not_read_is_counted(runner: Runner) {
    let mut app = runner.start(App::default());
    let (monitor, numbers) = (app.monitor(), app.subscribe::<Number>());
    let accepted = fill(&mut app);
    drop(numbers);
    (0..50).for_each(|_| app.fire(Burst(1)).unwrap());
    app.shutdown().unwrap();
    assert_eq!(monitor.lost(LossKind::Unsubscribed), accepted as u64 + 50);
}

fn an_input_may_be_an_output(runner: Runner) {
    #[wiring(inputs(Burst, Number), outputs(Number))]
    #[derive(Default)]
    struct Through(source::Source);

    let mut app = runner.start(Through::default());
    let numbers = app.subscribe::<Number>();
    app.fire(Number(5)).unwrap();
    app.fire(Burst(1)).unwrap();
    app.shutdown().unwrap();
    assert_eq!(read_all(numbers), [5, 0]);
}

fn a_slow_subscriber_loses_nothing_of_a_burst(runner: Runner) {
    let app = runner.spawn(App::default());
    let mut numbers = app.subscribe::<Number>().unwrap();
    app.fire_blocking(Burst(5000)).unwrap();
    for expected in 0..5000 {
        assert_eq!(numbers.recv_blocking(), Some(Number(expected)));
        thread::yield_now();
    }
    assert_eq!(numbers.try_recv(), None);
}

fn the_backlog_outlasts_the_wiring(runner: Runner) {
    let app = runner.spawn(App::default());
    app.fire_blocking(Burst(3)).unwrap();
    app.shutdown_blocking().unwrap();
    assert_eq!(read_all(app.subscribe().unwrap()), up_to(3));
}

#[test]
fn a_subscription_stays_bounded_after_the_last_handle_is_dropped() {
    let mut pool = futures::executor::LocalPool::new();
    let app = App::default().spawn(pool.spawner()).unwrap();
    let mut numbers = app.subscribe::<Number>().unwrap();
    app.try_fire(Burst(100)).unwrap();
    drop(app);
    pool.run_until_stalled();
    assert_eq!(std::iter::from_fn(|| numbers.try_recv()).count(), 5);
    assert_eq!(pool.run_until(numbers.count()), 95);
}

//! Events from one sender to one reactor arrive in the order sent; for shards, per key.

use std::thread;

use eventwire::prelude::*;
use eventwire_tests::{Runner, on_every_executor, on_every_runner};

use crate::parts::{Burst, Count, Keeping, Number, keeper, source, up_to};

on_every_runner!(
    an_ask_sees_all_that_was_fired_before_it,
    emitted_events_reach_each_receiver_in_order,
    a_key_stays_in_one_shard_and_in_order,
    sync_and_async_handlers_share_one_order,
);
on_every_executor!(each_of_many_senders_keeps_its_own_order);

fn an_ask_sees_all_that_was_fired_before_it(runner: Runner) {
    let mut app = runner.start(Keeping::default());
    for number in 0..5000 {
        app.fire(Number(number)).unwrap();
        if number % 97 == 0 {
            assert_eq!(app.ask(Count).unwrap(), number as usize + 1);
        }
    }
    assert_eq!(app.shutdown().unwrap().keeper.0, up_to(5000));
}

fn emitted_events_reach_each_receiver_in_order(runner: Runner) {
    #[wiring(inputs(Burst), capacity = 3)]
    #[derive(Default)]
    struct App {
        left: keeper::Keeper,
        source: source::Source,
        #[mailbox(capacity = 100)]
        right: keeper::Keeper,
    }

    let mut app = runner.start(App::default());
    app.fire(Burst(2000)).unwrap();
    app.fire(Burst(3)).unwrap();
    let app = app.shutdown().unwrap();
    let expected = [up_to(2000), up_to(3)].concat();
    assert_eq!((&app.left.0, &app.right.0), (&expected, &expected));
}

#[derive(Event)]
pub struct Keyed(#[event(key)] String, u32);

#[reactor]
mod by_key {
    use std::collections::HashMap;

    #[state]
    #[derive(Default, Clone)]
    pub struct ByKey(pub HashMap<String, Vec<u32>>);

    #[on]
    fn keyed(by_key: &mut ByKey, keyed: super::Keyed) {
        by_key.0.entry(keyed.0).or_default().push(keyed.1);
    }
}

fn a_key_stays_in_one_shard_and_in_order(runner: Runner) {
    #[wiring(inputs(Keyed), capacity = 4)]
    struct App(Vec<by_key::ByKey>);

    let mut app = runner.start(App(vec![by_key::ByKey::default(); 3]));
    for round in 0..100 {
        (0..30).for_each(|key| app.fire(Keyed(format!("key {key}"), round)).unwrap());
    }
    let App(shards) = app.shutdown().unwrap();
    assert!(shards.iter().all(|shard| !shard.0.is_empty()));
    let lists: Vec<_> = shards.into_iter().flat_map(|shard| shard.0.into_values()).collect();
    assert_eq!(lists, vec![up_to(100); 30]);
}

#[derive(Event)]
pub struct Now(u32);

#[derive(Event)]
pub struct Later(u32);

#[reactor(emits(Number))]
mod mixed {
    use super::{Later, Now, Number};

    #[state]
    pub struct Mixed;

    #[on]
    fn now(_: &Mixed, now: Now, cx: &mut Cx) {
        cx.emit(Number(now.0));
    }

    #[on]
    async fn later(_: &Mixed, later: Later, cx: &mut Cx) {
        cx.emit(Number(later.0));
        cx.flush().await;
        cx.emit(Number(later.0 + 1));
    }
}

fn sync_and_async_handlers_share_one_order(runner: Runner) {
    #[wiring(inputs(Now, Later), capacity = 2)]
    struct App(mixed::Mixed, keeper::Keeper);

    let mut app = runner.start(App(mixed::Mixed, keeper::Keeper::default()));
    for first in (0..900).step_by(3) {
        app.fire(Later(first)).unwrap();
        app.fire(Now(first + 2)).unwrap();
    }
    assert_eq!(app.shutdown().unwrap().1.0, up_to(900));
}

fn each_of_many_senders_keeps_its_own_order(runner: Runner) {
    let app = runner.spawn(Keeping::default());
    thread::scope(|scope| {
        for sender in 0..8 {
            let app = &app;
            scope.spawn(move || {
                (0..1000).for_each(|at| app.fire_blocking(Number(at * 8 + sender)).unwrap());
            });
        }
    });
    let kept = app.shutdown_blocking().unwrap().keeper.0;
    for sender in 0..8 {
        let own = kept.iter().filter(|number| *number % 8 == sender).map(|number| number / 8);
        assert_eq!(own.collect::<Vec<_>>(), up_to(1000));
    }
}

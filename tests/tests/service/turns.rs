//! Mail, timers, sources and loop hooks take turns, however slow or busy each of them is.

use std::ops::ControlFlow;

use eventwire::event::{Answer, Responder};
use eventwire::prelude::*;
use eventwire::time;
use eventwire::wiring::DeliveryErrorKind;
use eventwire_tests::{Log, Runner, on_every_runner};

use crate::{Number, ms};

on_every_runner!(
    a_tick_that_is_slower_than_its_period_starves_no_mail,
    a_slow_handler_of_an_endless_source_starves_no_mail,
    a_loop_hook_waits_for_a_slow_receiver,
);
on_every_runner!(time_passes_beside_a_loop_hook);

#[derive(Event, Clone)]
pub struct Chore;

#[derive(Event)]
pub struct Begin(fn(&mut drudge::Cx));

#[derive(Event, Debug)]
#[event(reply = usize)]
pub struct Chores;

#[reactor(own(Chore))]
pub mod drudge {
    use super::{Begin, Chore, Chores, Log, ms, time};

    #[state]
    pub struct Drudge(pub Log<()>);

    #[on]
    fn begin(_: &Drudge, begin: Begin, cx: &mut Cx) {
        begin.0(cx);
    }

    #[on]
    async fn chore(drudge: &Drudge, _: Chore) {
        drudge.0.push(());
        time::sleep(ms(2)).await;
    }

    #[on]
    fn chores(drudge: &Drudge, _: Chores) -> usize {
        drudge.0.entries().len()
    }
}

#[wiring(inputs(Begin, Chores))]
struct Scullery(drudge::Drudge);

fn mail_gets_through(runner: Runner, begin: Begin) {
    let chores = Log::default();
    let mut app = runner.start(Scullery(drudge::Drudge(chores.clone())));
    app.fire(begin).unwrap();
    app.until(|| chores.entries().len() > 3);
    let counts = [(); 10].map(|()| app.ask_timeout(Chores, ms(20_000)).unwrap());
    let shortest_wait = counts.windows(2).map(|pair| pair[1] - pair[0]).min();
    assert!(shortest_wait < Some(8), "{counts:?}");
    app.shutdown().unwrap();
}

fn a_tick_that_is_slower_than_its_period_starves_no_mail(runner: Runner) {
    mail_gets_through(runner, Begin(|cx| _ = cx.every(ms(1), Chore)));
}

fn a_slow_handler_of_an_endless_source_starves_no_mail(runner: Runner) {
    mail_gets_through(runner, Begin(|cx| _ = cx.attach(futures::stream::repeat(Chore))));
}

/// Is answered after a millisecond if it is `true`, and otherwise never.
#[derive(Event, Debug)]
#[event(reply = u32)]
pub struct Total(bool);

/// Emits its numbers, and then loops for ever without any.
#[reactor(emits(Number))]
pub mod pump {
    use super::{ControlFlow, Number};

    #[state]
    pub struct Pump(pub std::ops::Range<u32>);

    #[on(loop)]
    fn stroke(pump: &mut Pump, cx: &mut Cx) -> ControlFlow<()> {
        pump.0.next().into_iter().for_each(|number| cx.emit(Number(number)));
        ControlFlow::Continue(())
    }
}

#[reactor]
pub mod tank {
    use super::{Answer, Number, Responder, Total, ms, time};

    #[state]
    #[derive(Default)]
    pub struct Tank(pub u32, Vec<Responder<u32>>);

    #[on]
    async fn number(tank: &mut Tank, _: Number) {
        time::sleep(ms(1)).await;
        tank.0 += 1;
    }

    #[on]
    async fn total(tank: &mut Tank, Total(is_answered): Total) -> Answer<u32> {
        time::sleep(ms(1)).await;
        let (responder, answer) = Responder::channel();
        if is_answered {
            responder.send(tank.0);
        } else {
            tank.1.push(responder);
        }
        answer
    }
}

#[wiring(inputs(Total), capacity = 1)]
struct Well(pump::Pump, tank::Tank);

fn a_loop_hook_waits_for_a_slow_receiver(runner: Runner) {
    let mut app = runner.start(Well(pump::Pump(0..1000), tank::Tank::default()));
    let monitor = app.monitor();
    app.until(|| monitor.stats()[1].queued == 2);
    let Well(pump, tank) = app.shutdown().unwrap();
    assert_eq!(pump.0.start, tank.0);
}

fn time_passes_beside_a_loop_hook(runner: Runner) {
    let mut app = runner.start(Well(pump::Pump(0..0), tank::Tank::default()));
    assert_eq!(app.ask(Total(true)).unwrap(), 0);
    let error = app.ask_timeout(Total(false), ms(5)).unwrap_err();
    assert_eq!(error.kind(), DeliveryErrorKind::TimedOut);
}

#[reactor]
pub mod sleeper {
    use super::{Log, ms, time};

    #[state]
    #[derive(Clone)]
    pub struct Sleeper(pub Log<std::time::Instant>);

    #[on(every = ms(100))]
    async fn nap(sleeper: &Sleeper) {
        time::sleep(ms(10)).await;
        sleeper.0.push(time::now());
    }
}

#[wiring]
struct Dormitory(Vec<sleeper::Sleeper>);

/// When each of `count` shards wakes from its first nap.
fn wakings(count: usize, seed: u64) -> Vec<std::time::Duration> {
    let times = Log::default();
    let sleepers = vec![sleeper::Sleeper(times.clone()); count];
    let mut app = Dormitory(sleepers).inline_seeded(seed).unwrap();
    let start = app.now();
    app.advance(ms(150)).unwrap();
    app.settle().unwrap();
    times.entries().into_iter().map(|time| time - start).collect()
}

#[test]
fn a_seeded_wiring_wakes_each_handler_at_its_own_time() {
    (0..500).for_each(|seed| assert_eq!(wakings(1, seed), [ms(110)], "seed {seed}"));
}

#[test]
fn a_seeded_wiring_with_many_timers_comes_to_rest() {
    eventwire_tests::with_watchdog(|| assert_eq!(wakings(100, 1), [ms(110); 100]));
}

#[derive(Event)]
pub struct Fetched(Responder<u32>);

#[reactor(own(Fetched), emits(Number))]
pub mod courier {
    use super::{Answer, Fetched, Number, Responder, Total};

    #[state]
    pub struct Courier;

    #[on]
    fn total(_: &Courier, _: Total, cx: &mut Cx) -> Answer<u32> {
        let (responder, answer) = Responder::channel();
        (0..3).for_each(|number| cx.emit(Number(number)));
        cx.spawn(async { Fetched(responder) });
        answer
    }

    #[on]
    fn fetched(_: &Courier, fetched: Fetched) {
        fetched.0.send(7);
    }
}

#[test]
fn inline_work_and_replies_go_on_beside_an_overfull_subscription() {
    #[wiring(inputs(Total), outputs(Number), capacity = 1)]
    struct Depot(courier::Courier);

    let mut app = Depot(courier::Courier).inline().unwrap();
    let _unread = app.subscribe::<Number>().unwrap();
    assert_eq!(app.ask_timeout(Total(true), ms(5)).unwrap(), 7);
}

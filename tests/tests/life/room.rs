//! Only a full receiver makes anyone wait, refuses or drops.

use std::ops::ControlFlow;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::thread;

use eventwire::actor::Actor;
use eventwire::event::{Answer, Responder};
use eventwire::prelude::*;
use eventwire::wiring::{DeliveryErrorKind, LossKind};
use eventwire_tests::{
    Latch, Log, Runner, Task, on_every_executor, on_every_runner, with_watchdog,
};
use futures::StreamExt;
use futures::executor::{LocalPool, block_on};

use crate::{Number, ms};

on_every_runner!(a_refusal_names_the_receiver, a_subscription_has_room_for_each_event_that_is_read);
on_every_executor!(a_waiting_sender_holds_nothing_of_another_receiver);

#[derive(Event)]
pub struct Alert;

#[reactor]
mod audit {
    #[state]
    pub struct Audit(pub u32);

    #[on]
    fn number(_: &Audit, _: super::Number) {}

    #[on(optional)]
    fn alert(audit: &mut Audit, _: super::Alert) {
        audit.0 += 1;
    }
}

#[reactor]
mod disk {
    #[state]
    #[derive(Clone, Default)]
    pub struct Disk(pub super::Latch, pub super::Log<u32>);

    #[on]
    async fn number(disk: &Disk, number: super::Number) {
        disk.1.push(number.0);
        disk.0.wait().await;
    }
}

#[wiring(inputs(Number, Alert))]
struct Ledger {
    #[mailbox(capacity = 4, overflow = refuse)]
    audit: audit::Audit,
    #[mailbox(capacity = 1)]
    disk: disk::Disk,
}

fn a_refusal_names_the_receiver(runner: Runner) {
    let disk = disk::Disk::default();
    let mut app = runner.start(Ledger { audit: audit::Audit(0), disk: disk.clone() });
    app.fire(Number(0)).unwrap();
    disk.1.wait_for(1);
    app.fire(Number(1)).unwrap();
    let error = app.try_fire(Number(2)).unwrap_err();
    assert_eq!(error.to_string(), "`Number` was refused: `disk` is full");
    assert_eq!(error.full_reactor(), Some("disk"));
    disk.0.open();
}

#[test]
fn a_refusal_names_an_actor_or_a_subscription() {
    #[wiring(inputs(Number), outputs(Number), capacity = 1)]
    struct Through(#[mailbox(capacity = 9)] audit::Audit);

    let pool = LocalPool::new();
    let actor = Actor::new().capacity(1).spawn_blocking(pool.spawner(), audit::Audit(0)).unwrap();
    let error = actor.try_fire(Alert).and_then(|()| actor.try_fire(Alert)).unwrap_err();
    assert_eq!(error.to_string(), "`Alert` was refused: `Audit` is full");

    let app = Through(audit::Audit(0)).spawn(pool.spawner()).unwrap();
    let _unread = app.subscribe::<Number>().unwrap();
    let error = app.try_fire(Number(0)).and_then(|()| app.try_fire(Number(1))).unwrap_err();
    assert_eq!(error.to_string(), "`Number` was refused: a subscription to `Number` is full");
    assert_eq!(error.full_reactor(), None);
}

fn a_waiting_sender_holds_nothing_of_another_receiver(runner: Runner) {
    let disk = disk::Disk::default();
    let app = runner.spawn(Ledger { audit: audit::Audit(0), disk: disk.clone() });
    (0..2).for_each(|number| app.fire_blocking(Number(number)).unwrap());
    eventwire_tests::eventually(|| app.monitor().stats()[0].handled == 2);
    let waiting: Vec<_> = (2..10).map(|number| Task::waiting(app.fire(Number(number)))).collect();
    (0..4).for_each(|_| app.try_fire(Alert).unwrap());
    drop(waiting);
    disk.0.open();
    assert_eq!(app.shutdown_blocking().unwrap().audit.0, 4);
    assert_eq!(app.monitor().lost(LossKind::Dropped), 0);
}

#[derive(Event)]
pub struct Left;

#[derive(Event)]
pub struct Right;

#[reactor]
mod side {
    #[state]
    pub struct Side<E>(pub std::marker::PhantomData<E>);

    #[on]
    fn number<E: eventwire::event::Fireable>(_: &Side<E>, _: super::Number) {}

    #[on]
    fn own<E: eventwire::event::Fireable>(_: &Side<E>, _: E) {}
}

#[test]
fn an_input_gets_into_two_mailboxes_that_others_keep_full() {
    use futures::task::LocalSpawnExt;
    use side::Side;

    #[wiring(inputs(Number, Left, Right), capacity = 1)]
    struct Both(Side<Left>, Side<Right>);

    with_watchdog(|| {
        let mut pool = LocalPool::new();
        let sides = Both(Side(std::marker::PhantomData), Side(std::marker::PhantomData));
        let app = sides.spawn(pool.spawner()).unwrap();
        for (left, right) in vec![(app.clone(), app.clone()); 3] {
            pool.spawner()
                .spawn_local(async move { while left.fire(Left).await.is_ok() {} })
                .unwrap();
            pool.spawner()
                .spawn_local(async move { while right.fire(Right).await.is_ok() {} })
                .unwrap();
        }
        for number in 0..100 {
            pool.run_until(app.fire(Number(number))).unwrap();
            assert!(app.monitor().stats().iter().all(|side| side.queued <= 2));
        }
    });
}

/// Its handler blocks its thread until it is told to go on.
#[reactor]
mod stepper {
    #[state]
    pub struct Stepper(pub super::Sender<u32>, pub super::Receiver<()>);

    #[on]
    fn number(stepper: &mut Stepper, number: super::Number) {
        stepper.0.send(number.0).unwrap();
        let _or_told_no_more = stepper.1.recv();
    }
}

#[test]
fn a_slot_is_free_as_soon_as_its_handler_begins() {
    let ((began, beginnings), (go_on, told)) = (channel(), channel());
    let actor = Actor::new()
        .capacity(100)
        .spawn_blocking(Threads::new(), stepper::Stepper(began, told))
        .unwrap();
    (0..=100).for_each(|number| actor.fire_blocking(Number(number)).unwrap());
    assert_eq!(beginnings.recv(), Ok(0));
    for number in 1..10 {
        assert_eq!(actor.try_fire(Number(0)).unwrap_err().kind(), DeliveryErrorKind::Full);
        let mut waiting = (number % 2 == 0).then(|| Task::waiting(actor.fire(Number(0))));
        go_on.send(()).unwrap();
        assert_eq!(beginnings.recv(), Ok(number));
        waiting.as_mut().map_or_else(|| actor.try_fire(Number(0)), Task::finish).unwrap();
    }
    drop(go_on);
    actor.shutdown_blocking().unwrap();
}

#[derive(Event)]
#[event(reply = ())]
pub struct Next;

/// Is answered when the pump has made this many numbers.
#[derive(Event)]
#[event(reply = ())]
pub struct Reach(u32);

#[derive(Event)]
pub struct Again(u32);

#[reactor(emits(Number, Again))]
mod pump {
    use super::{Again, Answer, ControlFlow, Next, Number, Reach, Responder};

    /// Its loop hook emits these numbers.
    #[state]
    pub struct Pump(pub std::ops::Range<u32>, pub Option<(u32, Responder<()>)>);

    #[on(loop)]
    fn stroke(pump: &mut Pump, cx: &mut Cx) -> ControlFlow<()> {
        let Some(number) = pump.0.next() else { return ControlFlow::Break(()) };
        cx.emit(Number(number));
        if let Some((_, responder)) = pump.1.take_if(|(goal, _)| *goal <= number) {
            responder.send(());
        }
        ControlFlow::Continue(())
    }

    #[on]
    fn next(_: &Pump, _: Next, cx: &mut Cx) {
        cx.emit(Number(0));
    }

    #[on]
    fn again(_: &Pump, Again(left): Again, cx: &mut Cx) {
        cx.emit(Number(left));
        if left > 1 {
            cx.emit(Again(left - 1));
        }
    }

    #[on]
    fn reach(pump: &mut Pump, reach: Reach) -> Answer<()> {
        let (responder, answer) = Responder::channel();
        pump.1 = Some((reach.0, responder));
        answer
    }
}

#[wiring(inputs(Next, Reach, Again), outputs(Number), feedback(Again), capacity = 100)]
struct Well(pump::Pump);

fn a_subscription_has_room_for_each_event_that_is_read(runner: Runner) {
    let mut app = runner.start(Well(pump::Pump(0..0, None)));
    let mut numbers = app.subscribe::<Number>();
    (0..100).for_each(|_| app.ask(Next).unwrap());
    for _ in 0..300 {
        numbers.recv_blocking().unwrap();
        app.ask_timeout(Next, ms(20_000)).unwrap();
    }
}

#[test]
fn an_unread_subscription_holds_back_a_loop_hook_and_feedback_inline() {
    for by_feedback in [false, true] {
        let mut app =
            Well(pump::Pump(0..if by_feedback { 0 } else { 250 }, None)).inline().unwrap();
        let mut numbers = app.subscribe::<Number>().unwrap();
        if by_feedback {
            app.fire(Again(250)).unwrap();
        }
        let read = [(); 3].map(|()| {
            app.settle().unwrap();
            std::iter::from_fn(|| numbers.try_recv()).count()
        });
        assert_eq!(read, [101, 101, 48]);
    }
}

#[test]
fn room_that_another_thread_makes_wakes_an_inline_call() {
    with_watchdog(|| {
        let mut app = Well(pump::Pump(0..5000, None)).inline().unwrap();
        let numbers = app.subscribe::<Number>().unwrap();
        let slowly = |number: Number| (number.0 % 1000 == 50).then(|| thread::sleep(ms(5)));
        let reader = thread::spawn(move || block_on(numbers.map(slowly).count()));
        app.ask(Reach(4999)).unwrap();
        app.shutdown().unwrap();
        assert_eq!(reader.join().unwrap(), 5000);
    });
}

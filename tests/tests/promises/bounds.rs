//! Mailboxes are bounded, and a full one slows its senders. Drops are chosen, and counted.

use std::task::{Context, Waker};

use eventwire::prelude::*;
use eventwire::reactor::Cause;
use eventwire::wiring::{DeliveryErrorKind, LossKind};
use eventwire_tests::{Latch, Log, Runner, on_every_executor, on_every_runner};
use futures::FutureExt;
use futures::executor::block_on;

use crate::parts::{Burst, Number, OneSlot, keeper, slow, source, up_to};

on_every_runner!(
    a_full_mailbox_refuses_and_gives_the_event_back,
    a_mailbox_of_one_slot_may_fill_before_the_start_hook_ends,
    a_full_mailbox_holds_up_the_reactors_upstream,
    an_input_reaches_all_its_receivers_or_none,
    a_lossy_mailbox_counts_what_it_drops,
    feedback_never_waits_for_room,
    a_handler_with_a_full_receiver_is_still_woken_but_cannot_flush,
    feedback_past_its_limit_is_a_reported_failure,
);
on_every_executor!(
    a_waiting_sender_goes_on_when_there_is_room,
    a_cancelled_sender_sends_nothing_and_passes_its_slot_on,
);

fn a_full_mailbox_refuses_and_gives_the_event_back(runner: Runner) {
    let slow = slow::Slow::default();
    let mut app = runner.start(OneSlot { slow: slow.clone() });
    app.fire(Number(0)).unwrap();
    slow.seen.wait_for(1);
    app.try_fire(Number(1)).unwrap();

    let error = app.try_fire(Number(2)).unwrap_err();
    assert_eq!(error.to_string(), "`Number` was refused: a receiver is full");
    assert_eq!((error.kind(), error.into_event()), (DeliveryErrorKind::Full, Some(Number(2))));
    slow.latch.open();
    app.shutdown().unwrap();
    assert_eq!(slow.seen.entries(), [0, 1]);
}

#[reactor]
mod late {
    use super::{Latch, Number};

    #[state]
    pub struct Late(pub Latch, pub Vec<u32>);

    #[on(start)]
    async fn start(late: &mut Late) {
        late.0.wait().await;
        late.1.push(0);
    }

    #[on]
    fn number(late: &mut Late, number: Number) {
        late.1.push(number.0);
    }
}

fn a_mailbox_of_one_slot_may_fill_before_the_start_hook_ends(runner: Runner) {
    #[wiring(inputs(Number), capacity = 1)]
    struct App(late::Late);

    let latch = Latch::default();
    let mut app = runner.start(App(late::Late(latch.clone(), Vec::new())));
    app.fire(Number(1)).unwrap();
    assert_eq!(app.try_fire(Number(2)).unwrap_err().kind(), DeliveryErrorKind::Full);
    latch.open();
    (2..50).for_each(|number| app.fire(Number(number)).unwrap());
    assert_eq!(app.shutdown().unwrap().0.1, up_to(50));
}

fn a_full_mailbox_holds_up_the_reactors_upstream(runner: Runner) {
    #[wiring(inputs(Burst), capacity = 1)]
    struct App(source::Source, slow::Slow);

    let slow = slow::Slow::default();
    let mut app = runner.start(App(source::Source::default(), slow.clone()));
    app.fire(Burst(10)).unwrap();
    slow.seen.wait_for(1);
    // The source cannot finish its first burst, so its one slot is all the room that is left.
    app.try_fire(Burst(1)).unwrap();
    for _ in 0..1000 {
        assert_eq!(app.try_fire(Burst(1)).unwrap_err().kind(), DeliveryErrorKind::Full);
        std::thread::yield_now();
    }
    slow.latch.open();
    assert_eq!(app.shutdown().unwrap().0.0, 2);
    assert_eq!(slow.seen.entries(), [up_to(10), up_to(1)].concat());
}

fn an_input_reaches_all_its_receivers_or_none(runner: Runner) {
    #[wiring(inputs(Number))]
    struct App(keeper::Keeper, #[mailbox(capacity = 1)] slow::Slow);

    let slow = slow::Slow::default();
    let mut app = runner.start(App(keeper::Keeper::default(), slow.clone()));
    app.fire(Number(0)).unwrap();
    slow.seen.wait_for(1);
    app.fire(Number(1)).unwrap();
    // More refusals than the keeper has slots, in case one leaked with each.
    (0..2000).for_each(|_| assert!(app.try_fire(Number(9)).is_err()));
    slow.latch.open();
    app.fire(Number(2)).unwrap();
    assert_eq!(app.shutdown().unwrap().0.0, [0, 1, 2]);
    assert_eq!(slow.seen.entries(), [0, 1, 2]);
}

fn a_lossy_mailbox_counts_what_it_drops(runner: Runner) {
    #[wiring(inputs(Number))]
    struct App {
        #[mailbox(capacity = 2, overflow = drop_newest)]
        slow: slow::Slow,
    }

    let slow = slow::Slow::default();
    let mut app = runner.start(App { slow: slow.clone() });
    app.fire(Number(0)).unwrap();
    slow.seen.wait_for(1);
    (1..10).for_each(|number| app.fire(Number(number)).unwrap());
    slow.latch.open();
    let monitor = app.monitor();
    app.shutdown().unwrap();

    assert_eq!(slow.seen.entries(), [0, 1, 2]);
    let [loss] = &monitor.losses()[..] else { panic!("{monitor:?}") };
    assert_eq!((loss.reactor(), loss.event()), (Some("slow"), "Number"));
    assert_eq!((loss.kind(), loss.count()), (LossKind::Dropped, 7));
}

#[derive(Event)]
pub struct Split(u32);

/// Turns each event into two smaller ones for itself.
#[reactor(emits(Split))]
mod splitter {
    use super::Split;

    #[state]
    pub struct Splitter(pub u32);

    #[on]
    fn split(splitter: &mut Splitter, split: Split, cx: &mut Cx) {
        splitter.0 += 1;
        if let Some(smaller) = split.0.checked_sub(1) {
            cx.emit(Split(smaller));
            cx.emit(Split(smaller));
        }
    }
}

#[wiring(inputs(Split), feedback(Split), capacity = 1, feedback_limit = 1024)]
struct Splitting {
    splitter: splitter::Splitter,
}

fn feedback_never_waits_for_room(runner: Runner) {
    let mut app = runner.start(Splitting { splitter: splitter::Splitter(0) });
    app.fire(Split(10)).unwrap();
    assert_eq!(app.shutdown().unwrap().splitter.0, 2047);
}

fn feedback_past_its_limit_is_a_reported_failure(runner: Runner) {
    let mut app = runner.start(Splitting { splitter: splitter::Splitter(0) });
    let monitor = app.monitor();
    assert_eq!(app.fire(Split(40)).is_err(), runner == Runner::Inline);
    let error = app.shutdown_error();
    let failure = error.failure().unwrap();
    assert!(matches!(failure.cause(), Cause::FeedbackLimit(1024)), "{failure}");
    assert_eq!((failure.reactor(), failure.event()), ("splitter", Some("Split")));
    // The input, and two events from each that was handled, are all handled or counted.
    let handled = u64::from(error.into_states().unwrap().splitter.0);
    assert_eq!(handled + monitor.lost(LossKind::Unhandled), 1 + 2 * handled);
}

/// A wiring whose handler is stuck on 0 and whose one slot holds 1.
fn jammed(runner: Runner) -> (eventwire::wiring::Handle<OneSlot>, Latch, Log<u32>) {
    let slow = slow::Slow::default();
    let app = runner.spawn(OneSlot { slow: slow.clone() });
    app.fire_blocking(Number(0)).unwrap();
    slow.seen.wait_for(1);
    app.fire_blocking(Number(1)).unwrap();
    (app, slow.latch, slow.seen)
}

fn a_waiting_sender_goes_on_when_there_is_room(runner: Runner) {
    let (app, latch, seen) = jammed(runner);
    let mut waiting = app.fire(Number(2)).boxed();
    assert!(waiting.poll_unpin(&mut Context::from_waker(Waker::noop())).is_pending());
    latch.open();
    block_on(waiting).unwrap();
    app.shutdown_blocking().unwrap();
    assert_eq!(seen.entries(), [0, 1, 2]);
}

fn a_cancelled_sender_sends_nothing_and_passes_its_slot_on(runner: Runner) {
    let (app, latch, seen) = jammed(runner);
    let [mut first, mut second] = [2, 3].map(|number| app.fire(Number(number)).boxed());
    for sender in [&mut first, &mut second] {
        assert!(sender.poll_unpin(&mut Context::from_waker(Waker::noop())).is_pending());
    }
    latch.open();
    // The one slot has now been granted to the first sender.
    seen.wait_for(2);
    drop(first);
    block_on(second).unwrap();
    app.shutdown_blocking().unwrap();
    assert_eq!(seen.entries(), [0, 1, 3]);
}

#[reactor(emits(Number))]
mod impatient {
    use super::{Burst, Latch, Log, Number};

    #[state]
    pub struct Impatient(pub Latch, pub Log<&'static str>);

    #[on]
    async fn burst(impatient: &Impatient, burst: Burst, cx: &mut Cx) {
        (0..burst.0).for_each(|number| cx.emit(Number(number)));
        impatient.0.wait().await;
        impatient.1.push("woken");
        cx.flush().await;
        impatient.1.push("flushed");
    }
}

fn a_handler_with_a_full_receiver_is_still_woken_but_cannot_flush(runner: Runner) {
    #[wiring(inputs(Burst), capacity = 1)]
    struct App(impatient::Impatient, slow::Slow);

    let (slow, alarm, log) = (slow::Slow::default(), Latch::default(), Log::default());
    let mut app = runner.start(App(impatient::Impatient(alarm.clone(), log.clone()), slow.clone()));
    app.fire(Burst(5)).unwrap();
    slow.seen.wait_for(1);
    alarm.open();
    // An inline wiring goes on only inside a call.
    app.fire(Burst(0)).unwrap();
    log.wait_for(1);
    assert!((0..100).all(|_| app.try_fire(Burst(0)).is_err()));
    assert_eq!(log.entries(), ["woken"]);
    slow.latch.open();
    app.shutdown().unwrap();
    assert_eq!(log.entries(), ["woken", "flushed", "woken", "flushed"]);
}

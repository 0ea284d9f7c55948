use std::sync::Barrier;
use std::thread;

use eventwire::prelude::*;
use eventwire::wiring::{DeliveryErrorKind, Handle, HasInput, LossKind, SendWiring};
use eventwire_tests::{Latch, Log, Runner, Task, assert_yields, on_every_executor};
use futures::executor::block_on;

use crate::common::gated::Gated;
use crate::common::list::List;
use crate::common::{Count, Number, up_to};

on_every_executor!(
    many_senders_each_keep_their_order,
    a_lone_event_is_handled_with_no_further_call,
    the_handle_comes_after_all_that_a_sender_has_fired,
    each_sender_has_the_capacity_to_itself,
    a_new_sender_for_each_event_is_slowed_like_one,
    a_cancelled_fire_reaches_none_of_its_receivers,
    a_shutdown_handles_exactly_what_was_accepted,
    a_shutdown_turns_a_waiting_sender_away,
    fire_all_gives_back_the_first_refused_event_and_takes_no_more,
    each_overflow_policy_holds_for_a_sender,
    a_sender_keeps_the_wiring_running,
    an_input_that_is_an_output_reaches_its_subscriber,
);

#[wiring(inputs(Number), capacity = 64)]
struct Lists(List, Vec<List>);

#[wiring(inputs(Number), capacity = 64, together)]
struct ListsTogether(List, Vec<List>);

fn lists() -> Lists {
    Lists(List::default(), vec![List::default(); 2])
}

fn lists_together() -> ListsTogether {
    ListsTogether(List::default(), vec![List::default(); 2])
}

#[wiring(inputs(Number, Count), capacity = 2)]
struct Held {
    gated: Gated,
}

/// A wiring whose handler has taken the number 0, and waits.
fn held<W: SendWiring + HasInput<Number>>(
    runner: Runner,
    new: impl FnOnce(Gated) -> W,
) -> (Handle<W>, Log<u32>, Latch) {
    let (log, latch) = (Log::default(), Latch::default());
    let app = runner.spawn(new(Gated(log.clone(), latch.clone())));
    app.fire_blocking(Number(0)).unwrap();
    log.wait_for(1);
    (app, log, latch)
}

fn many_senders_each_keep_their_order(runner: Runner) {
    fn check<W: SendWiring + HasInput<Number>>(app: &Handle<W>, list: fn(W) -> List) {
        thread::scope(|scope| {
            for own in 0..12 {
                let mut sender = app.sender();
                scope.spawn(move || {
                    sender
                        .fire_all_blocking((0..2000).map(|number| Number(number * 12 + own)))
                        .unwrap();
                });
            }
        });
        let mut numbers = list(app.shutdown_blocking().ok().unwrap()).0;
        numbers.sort_by_key(|number| number % 12);
        let expected = (0..12).flat_map(|own| (0..2000).map(move |number| number * 12 + own));
        assert!(numbers.into_iter().eq(expected));
    }

    check(&runner.spawn(lists()), |lists| lists.0);
    check(&runner.spawn(lists_together()), |lists| lists.0);
}

fn a_lone_event_is_handled_with_no_further_call(runner: Runner) {
    let (app, log, latch) = held(runner, |gated| Held { gated });
    let mut sender = app.sender();
    latch.open();
    for number in 1..200 {
        sender.fire_blocking(Number(number)).unwrap();
        log.wait_for(number as usize + 1);
    }
    assert_eq!(log.entries(), up_to(200));
}

fn the_handle_comes_after_all_that_a_sender_has_fired(runner: Runner) {
    let (app, _, latch) = held(runner, |gated| Held { gated });
    let mut sender = app.sender();
    latch.open();
    for round in 1..300 {
        sender.fire_all_blocking([Number(1), Number(2)]).unwrap();
        assert_eq!(app.ask_blocking(Count).unwrap(), 1 + round * 2);
    }
}

fn each_sender_has_the_capacity_to_itself(runner: Runner) {
    let (app, log, latch) = held(runner, |gated| Held { gated });
    let mut senders = [app.sender(), app.sender()];
    for sender in &mut senders {
        (1..=2).for_each(|number| sender.try_fire(Number(number)).unwrap());
        let refused = sender.try_fire(Number(3)).unwrap_err();
        assert_eq!(
            (refused.kind(), refused.full_reactor()),
            (DeliveryErrorKind::Full, Some("gated"))
        );
        assert_eq!(refused.into_event(), Some(Number(3)));
    }
    assert_eq!(app.monitor().stats()[0].queued, 4);
    latch.open();
    senders[0].fire_blocking(Number(3)).unwrap();
    block_on(app.caught_up()).unwrap();
    assert_eq!((log.entries().len(), app.monitor().stats()[0].queued), (6, 0));
}

fn a_new_sender_for_each_event_is_slowed_like_one(runner: Runner) {
    let (app, log, latch) = held(runner, |gated| Held { gated });
    let accepted = (1..100).take_while(|number| app.sender().try_fire(Number(*number)).is_ok());
    assert_eq!(accepted.count(), 2);
    latch.open();
    (3..500).for_each(|number| app.sender().fire_blocking(Number(number)).unwrap());
    assert!(app.shutdown_blocking().is_ok());
    assert_eq!(log.entries(), up_to(500));
}

fn a_cancelled_fire_reaches_none_of_its_receivers(runner: Runner) {
    #[wiring(inputs(Number), capacity = 2)]
    struct App(#[mailbox(capacity = 8)] List, Gated);

    let (app, log, latch) = held(runner, |gated| App(List::default(), gated));
    let mut sender = app.sender();
    sender.fire_all_blocking([Number(1), Number(2)]).unwrap();
    drop(Task::waiting(sender.fire(Number(9))));
    latch.open();
    sender.fire_blocking(Number(3)).unwrap();
    assert_eq!((app.shutdown_blocking().ok().unwrap().0.0, log.entries()), (up_to(4), up_to(4)));
}

fn a_shutdown_handles_exactly_what_was_accepted(runner: Runner) {
    fn race<W: SendWiring + HasInput<Number>>(app: &Handle<W>, lists: fn(W) -> (List, Vec<List>)) {
        let (mut sender, start) = (app.sender(), Barrier::new(2));
        thread::scope(|scope| {
            let refused = scope.spawn(|| {
                start.wait();
                sender.fire_all_blocking((0..).map(Number)).unwrap_err()
            });
            start.wait();
            let (list, shards) = lists(app.shutdown_blocking().ok().unwrap());
            let refused = refused.join().unwrap();
            assert_eq!(refused.kind(), DeliveryErrorKind::Closed);
            assert_eq!(list.0, up_to(refused.into_event().unwrap().0));
            assert_eq!(shards.iter().map(|shard| shard.0.len()).sum::<usize>(), list.0.len());
        });
    }

    for _ in 0..40 {
        race(&runner.spawn(lists()), |lists| (lists.0, lists.1));
        race(&runner.spawn(lists_together()), |lists| (lists.0, lists.1));
    }
}

fn a_shutdown_turns_a_waiting_sender_away(runner: Runner) {
    let (app, log, latch) = held(runner, |gated| Held { gated });
    let mut sender = app.sender();
    sender.fire_all_blocking([Number(1), Number(2)]).unwrap();
    let mut waiting = Task::waiting(sender.fire(Number(3)));
    app.stop();
    assert_eq!(waiting.finish().unwrap_err().into_event(), Some(Number(3)));
    assert_eq!(app.sender().try_fire(Number(4)).unwrap_err().kind(), DeliveryErrorKind::Closed);
    latch.open();
    assert!(app.shutdown_blocking().is_ok());
    assert_eq!(log.entries(), up_to(3));
}

fn fire_all_gives_back_the_first_refused_event_and_takes_no_more(runner: Runner) {
    #[wiring(inputs(Number))]
    struct App(#[mailbox(capacity = 2, overflow = refuse)] Gated);

    let ((app, _, latch), mut numbers) = (held(runner, App), (1..10).map(Number));
    let refused = block_on(app.sender().fire_all(&mut numbers)).unwrap_err();
    assert_eq!((refused.into_event(), numbers.next()), (Some(Number(3)), Some(Number(4))));
    latch.open();
}

fn each_overflow_policy_holds_for_a_sender(runner: Runner) {
    #[wiring(inputs(Number))]
    struct Newest(#[mailbox(capacity = 2, overflow = drop_newest)] Gated);

    #[wiring(inputs(Number))]
    struct Oldest(#[mailbox(capacity = 2, overflow = drop_oldest)] Gated);

    fn kept<W: SendWiring + HasInput<Number>>(runner: Runner, new: fn(Gated) -> W) -> Vec<u32> {
        let (app, log, latch) = held(runner, new);
        app.sender().fire_all_blocking((1..=5).map(Number)).unwrap();
        latch.open();
        assert!(app.shutdown_blocking().is_ok());
        assert_eq!(app.monitor().lost(LossKind::Dropped), 3);
        log.entries()
    }

    assert_eq!((kept(runner, Newest), kept(runner, Oldest)), (vec![0, 1, 2], vec![0, 4, 5]));
}

fn a_sender_keeps_the_wiring_running(runner: Runner) {
    let (app, log, latch) = held(runner, |gated| Held { gated });
    let (mut sender, ended) = (app.sender(), app.ended());
    drop(app);
    latch.open();
    sender.fire_blocking(Number(1)).unwrap();
    drop(sender);
    ended.wait().unwrap();
    assert_eq!(log.entries(), up_to(2));
}

fn an_input_that_is_an_output_reaches_its_subscriber(runner: Runner) {
    #[wiring(inputs(Number), outputs(Number), capacity = 2)]
    struct App(List);

    let app = runner.spawn(App(List::default()));
    let (mut numbers, mut sender) = (app.subscribe::<Number>().unwrap(), app.sender());
    thread::scope(|scope| {
        scope.spawn(|| sender.fire_all_blocking((0..500).map(Number)).unwrap());
        assert!((0..500).all(|number| numbers.recv_blocking() == Some(Number(number))));
    });
    assert_eq!(app.shutdown_blocking().ok().unwrap().0.0, up_to(500));
}

#[test]
fn fire_yields_even_when_there_is_always_room() {
    #[wiring(inputs(Number), capacity = 10_000)]
    struct App(List);

    let app = App(List::default()).spawn(Threads::new()).unwrap();
    assert_yields(app.sender().fire_all((0..9000).map(Number))).unwrap();
    assert_eq!(app.shutdown_blocking().ok().unwrap().0.0, up_to(9000));
}

#[tokio::test]
async fn a_blocking_fire_on_the_receivers_only_thread_is_refused_when_it_is_full() {
    let app = lists_together().spawn(Tokio::new()).unwrap();
    let refused = app.sender().fire_all_blocking((0..).map(Number)).unwrap_err();
    assert_eq!(
        (refused.kind(), refused.into_event()),
        (DeliveryErrorKind::Deadlock, Some(Number(64)))
    );
    assert_eq!(app.shutdown().await.ok().unwrap().0.0, up_to(64));
}

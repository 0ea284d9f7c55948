//! Entities that wait, the mail that is held for them, and events that race with their end.

use std::time::Duration;

use eventwire::event::{Answer, NoReply, Responder};
use eventwire::prelude::*;
use eventwire::reactor::Cause;
use eventwire::wiring::{Entities, LossKind};
use eventwire_tests::{Log, Runner};
use futures::FutureExt;
use futures::channel::oneshot;

use super::{apart_and_together, cause, placements, stats};

#[derive(Event)]
pub struct Note(#[event(key)] u8, u32);

#[derive(Event)]
pub struct Append(#[event(key)] u8, u32);

#[derive(Event)]
pub struct Alarm(#[event(key)] u8, u32);

/// Its handler waits for the channel, and stops the entity if that gives `true`.
#[derive(Event)]
pub struct Wait(#[event(key)] u8, oneshot::Receiver<bool>);

#[derive(Event)]
#[event(reply = Vec<u32>)]
pub struct Notes(#[event(key)] u8);

#[derive(Event)]
pub struct Consult(#[event(key)] u8);

#[derive(Event)]
#[event(reply = u32)]
pub struct Advice;

#[derive(Event)]
pub struct Advise(u32);

#[reactor(asks(Advice))]
mod pad {
    use super::*;

    #[state]
    pub struct Pad(pub Vec<u32>, pub Log<Vec<u32>>);

    #[on(create)]
    fn note(pad: &mut Pad, note: Note) {
        pad.0.push(note.1);
    }

    #[on]
    fn append(pad: &mut Pad, append: Append) {
        pad.0.push(append.1);
    }

    #[on(urgent)]
    fn alarm(pad: &mut Pad, alarm: Alarm) {
        pad.0.push(alarm.1);
    }

    #[on(create)]
    async fn wait(_: &mut Pad, wait: Wait, cx: &mut Cx) {
        if wait.1.await == Ok(true) {
            cx.stop();
        }
    }

    #[on(create)]
    async fn consult(pad: &mut Pad, _: Consult, cx: &mut Cx) -> Result<(), NoReply> {
        pad.0.push(cx.ask(Advice).await?);
        Ok(())
    }

    #[on]
    fn notes(pad: &Pad, _: Notes) -> Vec<u32> {
        pad.0.clone()
    }

    #[on(stop)]
    async fn stop(pad: &mut Pad) {
        eventwire::time::sleep(Duration::from_micros(10)).await;
        pad.1.push(pad.0.clone());
    }
}

#[reactor]
mod adviser {
    use super::*;

    #[state]
    #[derive(Default)]
    pub struct Adviser(Vec<Responder<u32>>);

    #[on]
    fn advice(adviser: &mut Adviser, _: Advice) -> Answer<u32> {
        let (responder, answer) = Responder::channel();
        adviser.0.push(responder);
        answer
    }

    #[on]
    fn advise(adviser: &mut Adviser, advise: Advise) {
        adviser.0.drain(..).for_each(|responder| responder.send(advise.0));
    }
}

type Pads = Entities<u8, pad::Pad>;

placements!(
    inputs(Note, Append, Alarm, Wait, Notes, Consult, Advise),
    outputs(),
    { pads: Pads, adviser: adviser::Adviser },
    |pads: Pads, adviser: adviser::Adviser|
);

type Running<W> = eventwire_tests::Running<W>;

/// Also gives the notes of each pad that has stopped.
fn start<W: Placed>(runner: Runner, set: fn(Pads) -> Pads) -> (Running<W>, Log<Vec<u32>>) {
    let log = Log::default();
    let shared = log.clone();
    let pads = Entities::new(move |_| pad::Pad(Vec::new(), shared.clone()));
    (runner.start(W::new(set(pads), adviser::Adviser::default())), log)
}

fn hold_up<W: Placed>(desk: &mut Running<W>, key: u8) -> oneshot::Sender<bool> {
    let (release, wait) = oneshot::channel();
    desk.fire(Wait(key, wait)).unwrap();
    release
}

/// Returns when all earlier events have left the mailbox.
fn pass<W: Placed>(desk: &mut Running<W>) {
    desk.fire(Note(99, 0)).unwrap();
    desk.ask(Notes(99)).unwrap();
}

apart_and_together!(
    one_that_waits_keeps_its_order_and_lets_the_others_go_on,
    those_that_ask_wait_side_by_side,
    an_urgent_event_overtakes_held_mail,
    mail_behind_an_end_makes_a_new_entity_or_is_absent,
    a_full_backlog_slows_the_mailbox_and_drops_nothing,
    a_backlog_for_each_drops_and_says_so,
    a_shutdown_waits_for_held_mail,
    a_shutdown_gives_up_a_reply_that_will_never_come,
    a_shutdown_that_times_out_counts_held_mail,
);

fn one_that_waits_keeps_its_order_and_lets_the_others_go_on<W: Placed>(runner: Runner) {
    let (mut desk, _) = start::<W>(runner, |pads| pads);
    let release = hold_up(&mut desk, 1);
    (0..3000).for_each(|number| desk.fire(Note(1, number)).unwrap());
    pass(&mut desk);
    assert_eq!(stats(&desk.monitor()).queued, 3000);
    release.send(false).unwrap();
    assert_eq!(desk.ask(Notes(1)).unwrap(), (0..3000).collect::<Vec<_>>());
}

fn those_that_ask_wait_side_by_side<W: Placed>(runner: Runner) {
    let (mut desk, _) = start::<W>(runner, |pads| pads);
    let monitor = desk.monitor();
    (0..20).for_each(|key| desk.fire(Consult(key)).unwrap());
    desk.until(|| monitor.stats()[1].handled == 20);
    desk.fire(Advise(7)).unwrap();
    (0..20).for_each(|key| assert_eq!(desk.ask(Notes(key)).unwrap(), [7]));
}

fn an_urgent_event_overtakes_held_mail<W: Placed>(runner: Runner) {
    let (mut desk, _) = start::<W>(runner, |pads| pads);
    let release = hold_up(&mut desk, 1);
    pass(&mut desk);
    desk.fire(Note(1, 1)).unwrap();
    desk.fire(Alarm(1, 2)).unwrap();
    desk.fire(Note(1, 3)).unwrap();
    desk.fire(Alarm(1, 4)).unwrap();
    pass(&mut desk);
    release.send(false).unwrap();
    assert_eq!(desk.ask(Notes(1)).unwrap(), [2, 4, 1, 3]);
}

fn mail_behind_an_end_makes_a_new_entity_or_is_absent<W: Placed>(runner: Runner) {
    let (mut desk, stopped) = start::<W>(runner, |pads| pads);
    desk.fire(Note(1, 1)).unwrap();
    let release = hold_up(&mut desk, 1);
    desk.fire(Append(1, 2)).unwrap();
    desk.fire(Note(1, 3)).unwrap();
    desk.fire(Append(1, 4)).unwrap();
    pass(&mut desk);
    release.send(true).unwrap();
    assert_eq!(desk.ask(Notes(1)).unwrap(), [3, 4]);
    assert_eq!((stopped.entries(), desk.monitor().lost(LossKind::Absent)), (vec![vec![1]], 1));
}

fn a_full_backlog_slows_the_mailbox_and_drops_nothing<W: Placed>(runner: Runner) {
    let (mut desk, _) = start::<W>(runner, |pads| pads.backlog(5));
    let (release, mut sent) = (hold_up(&mut desk, 1), 0);
    while desk.try_fire(Note(1, sent)).is_ok() {
        sent += 1;
        assert!(sent < 10_000, "nothing slows the sender");
    }
    release.send(false).unwrap();
    assert_eq!(desk.ask(Notes(1)).unwrap(), (0..sent).collect::<Vec<_>>());
    assert!(desk.monitor().losses().is_empty());
}

fn a_backlog_for_each_drops_and_says_so<W: Placed>(runner: Runner) {
    let (mut desk, _) = start::<W>(runner, |pads| pads.backlog_each(2));
    let (release, monitor) = (hold_up(&mut desk, 1), desk.monitor());
    (1..=3).for_each(|number| desk.fire(Note(1, number)).unwrap());
    assert!(matches!(cause(&desk.ask(Notes(1)).unwrap_err()), Cause::BacklogLimit(2)));
    desk.fire(Alarm(1, 4)).unwrap();
    pass(&mut desk);
    release.send(false).unwrap();
    assert_eq!(desk.shutdown().unwrap().into_fields().0.get(&1).unwrap().0, [4, 1, 2]);
    assert_eq!(monitor.lost(LossKind::Dropped), 2);
}

fn a_shutdown_waits_for_held_mail<W: Placed>(runner: Runner) {
    let (mut desk, stopped) = start::<W>(runner, |pads| pads.backlog(3));
    let release = hold_up(&mut desk, 1);
    (0..10).for_each(|number| desk.fire(Note(1, number)).unwrap());
    std::thread::spawn(|| release.send(false));
    desk.shutdown().unwrap();
    assert_eq!(stopped.entries(), [(0..10).collect::<Vec<_>>()]);
}

fn a_shutdown_gives_up_a_reply_that_will_never_come<W: Placed>(runner: Runner) {
    let (mut desk, _) = start::<W>(runner, |pads| pads);
    let monitor = desk.monitor();
    desk.fire(Consult(1)).unwrap();
    assert!(desk.shutdown().unwrap().into_fields().0.is_empty());
    assert_eq!(monitor.recent_failures()[0].event(), Some("Consult"));
}

fn a_shutdown_that_times_out_counts_held_mail<W: Placed>(runner: Runner) {
    let (mut desk, _) = start::<W>(runner, |pads| pads);
    let (_release, monitor) = (hold_up(&mut desk, 1), desk.monitor());
    (0..4).for_each(|number| desk.fire(Note(1, number)).unwrap());
    pass(&mut desk);
    let error = desk.shutdown_timeout(Duration::from_millis(20)).err().unwrap();
    assert!(matches!(error.failure().unwrap().cause(), Cause::TimedOut));
    eventwire_tests::eventually(|| monitor.lost(LossKind::Unhandled) == 5);
}

eventwire_tests::on_every_executor!(a_wiring_has_not_caught_up_while_mail_is_held);

fn a_wiring_has_not_caught_up_while_mail_is_held(runner: Runner) {
    fn check<W: Placed>((mut desk, _): (Running<W>, Log<Vec<u32>>)) {
        let release = hold_up(&mut desk, 1);
        let Running::Spawned(handle) = &desk else { unreachable!() };
        let handle = handle.clone();
        let mut caught_up = Box::pin(handle.caught_up());
        for _ in 0..20 {
            assert!((&mut caught_up).now_or_never().is_none());
            pass(&mut desk);
        }
        release.send(false).unwrap();
        futures::executor::block_on(caught_up).unwrap();
    }
    check(start::<Apart>(runner, |pads| pads));
    check(start::<Together>(runner, |pads| pads));
}

/// Unlike a pad it has no urgent handler, so its mailbox shows when it sleeps.
#[reactor]
mod sleeper {
    #[state]
    pub struct Sleeper;

    #[on(create)]
    async fn wait(_: &mut Sleeper, wait: super::Wait) {
        wait.1.await.unwrap();
    }
}

#[test]
fn a_wiring_has_not_caught_up_while_an_entity_waits_behind_an_empty_mailbox() {
    #[wiring(inputs(Wait))]
    struct Dormitory(Entities<u8, sleeper::Sleeper>);

    let mut pool = futures::executor::LocalPool::new();
    let dormitory = Dormitory(Entities::new(|_| sleeper::Sleeper)).spawn(pool.spawner()).unwrap();
    let (release, wait) = oneshot::channel();
    dormitory.try_fire(Wait(1, wait)).unwrap();
    let mut caught_up = Box::pin(dormitory.caught_up());
    for _ in 0..2 {
        pool.run_until_stalled();
        assert!((&mut caught_up).now_or_never().is_none());
    }
    release.send(false).unwrap();
    pool.run_until(caught_up).unwrap();
}

#[test]
fn urgent_events_keep_their_order_across_an_end() {
    let pads = Entities::new(|_| pad::Pad(Vec::new(), Log::default()));
    let mut desk = Apart::new(pads, adviser::Adviser::default()).inline().unwrap();
    let ((stop, first), (release, second)) = (oneshot::channel(), oneshot::channel());
    stop.send(true).unwrap();
    desk.fire(Wait(1, first)).unwrap();
    // These come while the stop hook of the first pad sleeps.
    desk.fire(Wait(1, second)).unwrap();
    desk.fire(Alarm(1, 1)).unwrap();
    desk.advance(Duration::from_secs(1)).unwrap();
    desk.fire(Alarm(1, 2)).unwrap();
    release.send(false).unwrap();
    assert_eq!(desk.ask(Notes(1)).unwrap(), [1, 2]);
}

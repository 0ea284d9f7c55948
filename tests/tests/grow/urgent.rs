//! `#[on(urgent)]`: order, room, fairness and accounting, on every runner and in both placements.

use std::time::Duration;

use eventwire::actor::Actor;
use eventwire::prelude::*;
use eventwire::wiring::{DeliveryErrorKind, LossKind};
use eventwire_tests::{Latch, Log, Runner, Task, eventually, on_every_executor, on_every_runner};
use futures::FutureExt;
use futures::executor::block_on;

use self::Seen::{Held, Mail, Tick, Urgent};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Seen {
    Held,
    Mail(u32),
    Urgent(u32),
    Tick,
}

#[derive(Event, Clone)]
pub struct Job(u32);

#[derive(Event, Clone)]
pub struct Alarm(u32);

/// Its handler waits for the latch.
#[derive(Event)]
pub struct Hold(Latch);

/// Its handler blocks the thread until the latch is open.
#[derive(Event)]
pub struct Block(Latch);

#[derive(Event)]
pub struct Crash(Latch);

/// How much the worker has seen.
#[derive(Event)]
#[event(reply = usize)]
pub struct Progress;

/// Has the boss emit these.
#[derive(Event)]
pub struct Script(Vec<Seen>);

#[reactor]
mod worker {
    use super::*;

    #[state]
    pub struct Worker(pub Log<Seen>);

    #[on]
    fn job(worker: &Worker, job: Job) {
        worker.0.push(Mail(job.0));
    }

    #[on(urgent)]
    fn alarm(worker: &Worker, alarm: Alarm) {
        worker.0.push(Urgent(alarm.0));
    }

    #[on(urgent, optional)]
    fn progress(worker: &Worker, _: Progress) -> usize {
        worker.0.entries().len()
    }

    #[on(optional)]
    async fn hold(worker: &Worker, hold: Hold) {
        worker.0.push(Held);
        hold.0.wait().await;
    }

    #[on(optional)]
    fn block(worker: &Worker, block: Block) {
        worker.0.push(Held);
        eventually(|| block.0.wait().now_or_never().is_some());
    }

    #[on(optional)]
    async fn crash(worker: &Worker, crash: Crash) -> Result<(), &'static str> {
        worker.0.push(Held);
        crash.0.wait().await;
        Err("crashed")
    }
}

#[reactor(emits(Job, Alarm))]
mod boss {
    use super::*;

    #[state]
    pub struct Boss;

    #[on]
    fn script(_: &Boss, script: Script, cx: &mut Cx) {
        for step in script.0 {
            match step {
                Mail(number) => cx.emit(Job(number)),
                Urgent(number) => cx.emit(Alarm(number)),
                Held | Tick => {}
            }
        }
    }
}

/// Takes `Alarm` as ordinary mail.
#[reactor]
mod clerk {
    use super::*;

    #[state]
    pub struct Clerk(pub Log<Seen>);

    #[on]
    fn job(clerk: &Clerk, job: Job) {
        clerk.0.push(Mail(job.0));
    }

    #[on]
    fn alarm(clerk: &Clerk, alarm: Alarm) {
        clerk.0.push(Urgent(alarm.0));
    }
}

#[derive(Event)]
pub struct Echo;

#[derive(Event, Clone)]
pub struct Ring;

/// Sends itself urgent events until it has seen its own timer and that of its neighbour.
#[reactor(emits(Echo))]
mod storm {
    use super::*;

    #[state]
    pub struct Storm {
        pub has_ticked: bool,
        pub neighbour: Log<Seen>,
    }

    #[on(urgent)]
    fn echo(storm: &Storm, _: Echo, cx: &mut Cx) {
        if !storm.has_ticked || !storm.neighbour.entries().contains(&Tick) {
            cx.emit(Echo);
        } else {
            storm.neighbour.push(Urgent(0));
        }
    }

    #[on(every = Duration::from_millis(1))]
    fn tick(storm: &mut Storm) {
        storm.has_ticked = true;
    }
}

/// Has a timer fall due while its handler waits.
#[reactor(own(Ring))]
mod sleeper {
    use super::*;

    #[state]
    pub struct Sleeper(pub Log<Seen>);

    #[on]
    async fn hold(sleeper: &Sleeper, hold: Hold, cx: &mut Cx) {
        cx.after(Duration::ZERO, Ring);
        sleeper.0.push(Held);
        hold.0.wait().await;
    }

    #[on]
    fn ring(sleeper: &Sleeper, _: Ring) {
        sleeper.0.push(Tick);
    }

    #[on(urgent)]
    fn alarm(sleeper: &Sleeper, alarm: Alarm) {
        sleeper.0.push(Urgent(alarm.0));
    }
}

/// Logs the end of each batch as a tick.
#[reactor]
mod batcher {
    use super::*;

    #[state]
    pub struct Batcher(pub Log<Seen>);

    #[on]
    fn job(batcher: &Batcher, job: Job) {
        batcher.0.push(Mail(job.0));
    }

    #[on(urgent)]
    fn alarm(batcher: &Batcher, alarm: Alarm) {
        batcher.0.push(Urgent(alarm.0));
    }

    #[on(batch_end)]
    fn flush(batcher: &Batcher) {
        batcher.0.push(Tick);
    }
}

/// The same tests for each placement.
macro_rules! placed {
    ($module:ident $(, $option:ident)?) => {
        mod $module {
            use super::*;

            #[wiring(inputs(Job, Alarm, Hold, Block, Crash, Progress, Script), capacity = 4 $(, $option)?)]
            struct Works {
                worker: worker::Worker,
                boss: boss::Boss,
            }

            fn works() -> (Works, Log<Seen>) {
                let log = Log::default();
                (Works { worker: worker::Worker(log.clone()), boss: boss::Boss }, log)
            }

            /// The worker is in a handler that waits for the latch.
            fn held(runner: Runner) -> (eventwire_tests::Running<Works>, Log<Seen>, Latch) {
                let ((works, log), latch) = (works(), Latch::default());
                let mut works = runner.start(works);
                works.fire(Hold(latch.clone())).unwrap();
                log.wait_for(1);
                (works, log, latch)
            }

            fn they_overtake_a_full_mailbox_in_order_and_have_their_own_room(runner: Runner) {
                let (mut works, log, latch) = held(runner);
                (0..4).for_each(|number| works.try_fire(Job(number)).unwrap());
                assert!(works.try_fire(Job(4)).is_err());
                (0..4).for_each(|number| works.try_fire(Alarm(number)).unwrap());
                let refused = works.try_fire(Alarm(4)).unwrap_err();
                assert_eq!(refused.kind(), DeliveryErrorKind::Full);
                assert_eq!(refused.into_event().unwrap().0, 4);
                let monitor = works.monitor();
                assert_eq!(monitor.stats()[0].queued, 8);
                latch.open();
                works.shutdown().unwrap();
                let expected: Vec<_> = (0..4).map(Urgent).chain((0..4).map(Mail)).collect();
                assert_eq!(log.entries()[1..], expected);
                assert_eq!((monitor.stats()[0].queued, monitor.stats()[0].handled), (0, 9));
            }

            fn they_take_no_room_from_mail_and_are_not_counted_once_handled(runner: Runner) {
                let ((works, log), latch) = (works(), Latch::default());
                let mut works = runner.start(works);
                (0..9).for_each(|number| works.fire(Alarm(number)).unwrap());
                works.fire(Hold(latch.clone())).unwrap();
                log.wait_for(10);
                (0..4).for_each(|number| works.try_fire(Alarm(number)).unwrap());
                (0..4).for_each(|number| works.try_fire(Job(number)).unwrap());
                assert_eq!(works.monitor().stats()[0].queued, 8);
                latch.open();
                works.shutdown().unwrap();
            }

            fn a_reactor_sends_them_past_its_own_mail_and_waits_for_their_room(runner: Runner) {
                let (mut works, log, latch) = held(runner);
                let script = (0..3).map(Mail).chain((0..20).map(Urgent));
                works.fire(Script(script.collect())).unwrap();
                let monitor = works.monitor();
                works.until(|| monitor.stats()[0].queued == 3 + 4 + 1);
                latch.open();
                works.shutdown().unwrap();
                let mut seen = log.entries();
                assert_eq!((seen.len(), &seen[1..6]), (24, &[0, 1, 2, 3, 4].map(Urgent)[..]));
                seen.retain(|seen| matches!(seen, Urgent(_)));
                assert_eq!(seen, (0..20).map(Urgent).collect::<Vec<_>>());
            }

            fn those_left_by_a_failure_are_unhandled(runner: Runner) {
                let ((works, log), latch) = (works(), Latch::default());
                let mut works = runner.start(works);
                works.fire(Crash(latch.clone())).unwrap();
                log.wait_for(1);
                (0..3).for_each(|number| works.fire(Alarm(number)).unwrap());
                let monitor = works.monitor();
                latch.open();
                assert_eq!(works.shutdown_error().unhandled(), 4);
                assert!(monitor.losses().iter().any(|loss| (loss.event(), loss.count()) == ("Alarm", 3)));
                assert_eq!(monitor.stats()[0].queued, 0);
            }

            #[wiring(inputs(Job, Alarm, Hold) $(, $option)?)]
            struct Lossy {
                #[mailbox(capacity = 2, overflow = drop_oldest)]
                worker: worker::Worker,
            }

            fn a_dropping_policy_applies_to_each_room_by_itself(runner: Runner) {
                let (log, latch) = (Log::default(), Latch::default());
                let mut lossy = runner.start(Lossy { worker: worker::Worker(log.clone()) });
                lossy.fire(Hold(latch.clone())).unwrap();
                log.wait_for(1);
                (0..3).for_each(|number| lossy.fire(Alarm(number)).unwrap());
                (0..5).for_each(|number| lossy.fire(Job(number)).unwrap());
                assert_eq!(lossy.monitor().lost(LossKind::Dropped), 4);
                latch.open();
                lossy.shutdown().unwrap();
                assert_eq!(log.entries(), [Held, Urgent(1), Urgent(2), Mail(3), Mail(4)]);
            }

            #[wiring(inputs(Hold, Alarm) $(, $option)?)]
            struct Sleepy(sleeper::Sleeper);

            fn one_goes_before_a_due_timer_and_a_second_does_not(runner: Runner) {
                let (log, latch) = (Log::default(), Latch::default());
                let mut sleepy = runner.start(Sleepy(sleeper::Sleeper(log.clone())));
                sleepy.fire(Hold(latch.clone())).unwrap();
                log.wait_for(1);
                (0..3).for_each(|number| sleepy.fire(Alarm(number)).unwrap());
                latch.open();
                sleepy.until(|| log.entries().len() == 5);
                assert_eq!(log.entries(), [Held, Urgent(0), Tick, Urgent(1), Urgent(2)]);
            }

            #[wiring(inputs(Script), capacity = 4 $(, $option)?)]
            struct Batches(batcher::Batcher, boss::Boss);

            fn each_kind_keeps_its_order_and_the_batch_hook_comes_last(runner: Runner) {
                let log = Log::default();
                let mut batches = runner.start(Batches(batcher::Batcher(log.clone()), boss::Boss));
                let step = |number| if number % 7 < 3 { Urgent(number) } else { Mail(number) };
                let script: Vec<_> = (0..2000).map(step).collect();
                script.chunks(13).for_each(|part| batches.fire(Script(part.to_vec())).unwrap());
                batches.shutdown().unwrap();
                let split = |all: &[Seen]| -> (Vec<Seen>, Vec<Seen>) {
                    all.iter().filter(|seen| **seen != Tick).partition(|seen| matches!(seen, Urgent(_)))
                };
                assert_eq!(split(&log.entries()), split(&script));
                assert_eq!(log.entries().last(), Some(&Tick));
            }

            on_every_runner!(
                they_overtake_a_full_mailbox_in_order_and_have_their_own_room,
                they_take_no_room_from_mail_and_are_not_counted_once_handled,
                a_reactor_sends_them_past_its_own_mail_and_waits_for_their_room,
                those_left_by_a_failure_are_unhandled,
                a_dropping_policy_applies_to_each_room_by_itself,
                one_goes_before_a_due_timer_and_a_second_does_not,
                each_kind_keeps_its_order_and_the_batch_hook_comes_last,
            );

            fn they_cut_into_a_batch_of_the_queue_or_of_a_lane(runner: Runner) {
                for through_lane in [false, true] {
                    let ((works, log), first, second) = (works(), Latch::default(), Latch::default());
                    let works = runner.spawn(works);
                    let mut sender = works.sender();
                    works.fire_blocking(Block(first.clone())).unwrap();
                    log.wait_for(1);
                    if through_lane {
                        sender.try_fire(Block(second.clone())).unwrap();
                        sender.fire_all_blocking((0..3).map(Job)).unwrap();
                    } else {
                        works.try_fire(Block(second.clone())).unwrap();
                        (0..3).for_each(|number| works.try_fire(Job(number)).unwrap());
                    }
                    first.open();
                    log.wait_for(2);
                    sender.try_fire(Alarm(0)).unwrap();
                    works.try_fire(Alarm(1)).unwrap();
                    let mut progress = Task::waiting(works.ask(Progress));
                    second.open();
                    log.wait_for(7);
                    assert_eq!(log.entries()[2..], [Urgent(0), Urgent(1), Mail(0), Mail(1), Mail(2)]);
                    assert_eq!(progress.finish().unwrap(), 4);
                }
            }

            fn senders_wait_for_their_room_until_a_shutdown(runner: Runner) {
                for shuts_down in [false, true] {
                    let ((works, log), latch) = (works(), Latch::default());
                    let works = runner.spawn(works);
                    let mut sender = works.sender();
                    works.fire_blocking(Hold(latch.clone())).unwrap();
                    log.wait_for(1);
                    sender.fire_all_blocking((0..4).map(Alarm)).unwrap();
                    assert_eq!(sender.try_fire(Alarm(9)).unwrap_err().kind(), DeliveryErrorKind::Full);
                    let mut waiting = (Box::pin(works.fire(Alarm(4))), Box::pin(sender.fire(Alarm(5))));
                    assert!((&mut waiting.0).now_or_never().is_none());
                    assert!((&mut waiting.1).now_or_never().is_none());
                    if shuts_down {
                        works.stop();
                    }
                    latch.open();
                    let sent = [block_on(waiting.0).is_ok(), block_on(waiting.1).is_ok()];
                    assert_eq!(sent, [!shuts_down; 2]);
                    works.shutdown_blocking().unwrap();
                    let count = if shuts_down { 4 } else { 6 };
                    assert_eq!(log.entries()[1..], (0..count).map(Urgent).collect::<Vec<_>>());
                }
            }

            #[wiring(inputs(Job, Alarm, Hold), capacity = 2 $(, $option)?)]
            struct Office(clerk::Clerk, worker::Worker);

            fn an_input_is_urgent_only_where_its_handler_says_so(runner: Runner) {
                let (clerk, worker, latch) = (Log::default(), Log::default(), Latch::default());
                let office = runner.spawn(Office(clerk::Clerk(clerk.clone()), worker::Worker(worker.clone())));
                let mut sender = office.sender();
                office.fire_blocking(Hold(latch.clone())).unwrap();
                worker.wait_for(1);
                sender.fire_all_blocking((0..2).map(Job)).unwrap();
                sender.fire_blocking(Alarm(0)).unwrap();
                office.fire_blocking(Alarm(1)).unwrap();
                clerk.wait_for(4);
                assert_eq!(sender.try_fire(Alarm(2)).unwrap_err().full_reactor(), Some("1"));
                assert_eq!(office.try_fire(Alarm(2)).unwrap_err().full_reactor(), Some("1"));
                latch.open();
                // No reservation has been lost or given back twice.
                sender.fire_all_blocking((2..200).map(Alarm)).unwrap();
                office.shutdown_blocking().unwrap();
                assert_eq!(clerk.entries()[..4], [Mail(0), Mail(1), Urgent(0), Urgent(1)]);
                assert_eq!(worker.entries()[..3], [Held, Urgent(0), Urgent(1)]);
                assert_eq!((clerk.entries().len(), worker.entries().len()), (202, 203));
            }

            fn catching_up_includes_them(runner: Runner) {
                let (works, log) = works();
                let works = runner.spawn(works);
                for number in 0..300 {
                    works.fire_blocking(Alarm(number)).unwrap();
                    block_on(works.caught_up()).unwrap();
                    assert_eq!(log.entries().last(), Some(&Urgent(number)));
                }
            }

            #[wiring(inputs(Echo, Hold, Alarm), feedback(Echo) $(, $option)?)]
            struct Weather(storm::Storm, sleeper::Sleeper);

            fn a_flood_leaves_timers_and_neighbours_their_turns(runner: Runner) {
                let log = Log::default();
                let storm = storm::Storm { has_ticked: false, neighbour: log.clone() };
                let weather = runner.spawn(Weather(storm, sleeper::Sleeper(log.clone())));
                weather.fire_blocking(Echo).unwrap();
                let handled = || weather.monitor().stats()[0].handled;
                eventually(|| handled() > 1000);
                weather.fire_blocking(Hold(Latch::opened())).unwrap();
                log.wait_for(3);
                assert_eq!(log.entries(), [Held, Tick, Urgent(0)]);
                assert!(weather.shutdown_blocking().unwrap().0.has_ticked);
            }

            fn a_flood_from_outside_ends_with_a_shutdown_that_drains_it(runner: Runner) {
                let (works, log) = works();
                let works = runner.spawn(works);
                let mut sender = works.sender();
                let flood = std::thread::spawn(move || sender.fire_all_blocking((0..).map(Alarm)));
                log.wait_for(500);
                works.shutdown_blocking().unwrap();
                let refused = flood.join().unwrap().unwrap_err().into_event().unwrap();
                assert_eq!(log.entries(), (0..refused.0).map(Urgent).collect::<Vec<_>>());
            }

            on_every_executor!(
                they_cut_into_a_batch_of_the_queue_or_of_a_lane,
                senders_wait_for_their_room_until_a_shutdown,
                an_input_is_urgent_only_where_its_handler_says_so,
                catching_up_includes_them,
                a_flood_leaves_timers_and_neighbours_their_turns,
                a_flood_from_outside_ends_with_a_shutdown_that_drains_it,
            );
        }
    };
}

placed!(apart);
placed!(one_task, together);

#[wiring(inputs(Script), together)]
struct Team(boss::Boss, clerk::Clerk, worker::Worker);

fn in_a_group_they_go_before_the_turns_of_other_reactors(runner: Runner) {
    let log = Log::default();
    let mut team =
        runner.start(Team(boss::Boss, clerk::Clerk(Log::default()), worker::Worker(log.clone())));
    team.fire(Script(vec![Mail(0), Mail(1), Urgent(0), Urgent(1)])).unwrap();
    team.shutdown().unwrap();
    assert_eq!(log.entries(), [Urgent(0), Urgent(1), Mail(0), Mail(1)]);

    let log = Log::default();
    let mut team =
        runner.start(Team(boss::Boss, clerk::Clerk(log.clone()), worker::Worker(log.clone())));
    team.fire(Script((0..50).map(Mail).chain([Urgent(0)]).collect())).unwrap();
    team.shutdown().unwrap();
    // The clerk may be called at once for the first job, before any turn is queued.
    assert!(log.entries()[..2].contains(&Urgent(0)), "{:?}", log.entries());
}

on_every_runner!(in_a_group_they_go_before_the_turns_of_other_reactors);

#[reactor(emits(Echo, Ring))]
mod siren {
    use super::*;

    #[state]
    pub struct Siren(pub u32);

    #[on(urgent)]
    fn echo(siren: &mut Siren, _: Echo, cx: &mut Cx) {
        siren.0 += 1;
        cx.emit(Ring);
        if siren.0 < 100 {
            cx.emit(Echo);
        }
    }
}

#[wiring(inputs(Echo), outputs(Ring), feedback(Echo), capacity = 4)]
struct Loud(siren::Siren);

#[test]
fn an_inline_wiring_holds_urgent_feedback_back_for_a_full_subscription() {
    let mut loud = Loud(siren::Siren(0)).inline().unwrap();
    let mut rings = loud.subscribe::<Ring>().unwrap();
    loud.fire(Echo).unwrap();
    assert_eq!(loud.monitor().stats()[0].handled, 5);
    for _ in 0..100 {
        assert!(rings.try_recv().is_some());
        loud.settle().unwrap();
    }
    assert_eq!(loud.shutdown().unwrap().0.0, 100);
}

fn an_actor_takes_them_first(runner: Runner) {
    let (log, latch) = (Log::default(), Latch::default());
    let actor = runner.actor(Actor::new().capacity(2), worker::Worker(log.clone())).unwrap();
    actor.fire_blocking(Block(latch.clone())).unwrap();
    log.wait_for(1);
    (0..2).for_each(|number| actor.try_fire(Job(number)).unwrap());
    (0..2).for_each(|number| actor.try_fire(Alarm(number)).unwrap());
    assert_eq!(actor.try_fire(Alarm(2)).unwrap_err().kind(), DeliveryErrorKind::Full);
    assert_eq!(actor.stats().queued, 4);
    latch.open();
    log.wait_for(5);
    assert_eq!(log.entries(), [Held, Urgent(0), Urgent(1), Mail(0), Mail(1)]);
    (0..100).for_each(|number| actor.fire_blocking(Alarm(number)).unwrap());
    assert_eq!(actor.ask_blocking(Progress).unwrap(), 105);
    actor.stop();
    assert_eq!(actor.try_fire(Alarm(0)).unwrap_err().kind(), DeliveryErrorKind::Closed);
    actor.shutdown_blocking().unwrap();
}

on_every_executor!(an_actor_takes_them_first);

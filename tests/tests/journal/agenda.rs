//! Timers, sources, background work and hooks, across a crash and across a shutdown.

use std::ops::ControlFlow;
use std::time::Duration;

use eventwire::journal::{Journal, JournalErrorKind, Journaled};
use eventwire::prelude::*;
use eventwire::reactor::Scheduled;
use eventwire::wiring::Inline;
use eventwire_tests::{Latch, Log, Runner, Scratch, on_every_runner};
use futures::channel::mpsc::{UnboundedReceiver, UnboundedSender, unbounded};

use crate::{records, refusal, start};

const HOUR: Duration = Duration::from_hours(1);

#[derive(Event, Packet, Clone)]
pub enum Order {
    After(Duration, u8),
    Every(Duration, u8),
    Cancel,
    /// Work that waits for the latch.
    Work(u8),
    PanicInWork,
    Spin(u8),
}

#[derive(Event, Packet, Clone)]
pub struct Own(u8);

#[derive(Event, Packet, Clone, Debug, PartialEq)]
pub struct Got(u8);

/// The event that the stop hook's work gives, and the one that always fails.
const FAREWELL: u8 = 200;
const POISON: u8 = 13;

#[reactor(own(Own), emits(Got))]
mod clerk {
    use super::*;

    #[state]
    #[derive(Packet, Default)]
    pub struct Clerk {
        pub got: Vec<u8>,
        pub last: Option<Scheduled>,
        pub spins: u8,
        pub starts: u8,
        pub stops: u8,
        #[packet(skip)]
        pub source: Option<UnboundedReceiver<Own>>,
        #[packet(skip)]
        pub latch: Latch,
        #[packet(skip)]
        pub worked: Log<u8>,
    }

    #[on(start)]
    fn start(clerk: &mut Clerk, cx: &mut Cx) {
        clerk.starts += 1;
        if let Some(source) = clerk.source.take() {
            cx.attach(source);
        }
    }

    #[on]
    fn order(clerk: &mut Clerk, order: Order, cx: &mut Cx) {
        let (opened, worked) = (clerk.latch.wait(), clerk.worked.clone());
        clerk.last = Some(match order {
            Order::After(delay, number) => cx.after(delay, Own(number)),
            Order::Every(period, number) => cx.every(period, Own(number)),
            Order::Cancel => return assert!(cx.cancel(clerk.last.unwrap())),
            Order::Work(number) => cx.spawn(async move {
                worked.push(number);
                opened.await;
                Own(number)
            }),
            Order::PanicInWork => {
                cx.spawn(async { Own(std::hint::black_box(None).expect("no result")) })
            }
            Order::Spin(rounds) => {
                clerk.spins = rounds;
                cx.after(Duration::ZERO, Own(0))
            }
        });
    }

    #[on]
    fn own(clerk: &mut Clerk, Own(number): Own, cx: &mut Cx) {
        assert_ne!(number, POISON);
        clerk.got.push(number);
        cx.emit(Got(number));
        if clerk.spins > 0 {
            clerk.spins -= 1;
            cx.after(Duration::ZERO, Own(0));
        }
    }

    #[on(stop)]
    fn stop(clerk: &mut Clerk, cx: &mut Cx) {
        clerk.stops += 1;
        cx.spawn(async { Own(FAREWELL) });
    }
}

#[wiring(together, inputs(Order), outputs(Got))]
#[derive(Default)]
struct Office(clerk::Clerk);

fn got(office: &Inline<Journaled<Office>>) -> Vec<u8> {
    let mut all = office.subscribe::<Got>().unwrap();
    std::iter::from_fn(|| all.try_recv()).map(|got| got.0).collect()
}

fn with_latch(latch: &Latch, worked: &Log<u8>) -> Office {
    Office(clerk::Clerk { latch: latch.clone(), worked: worked.clone(), ..Default::default() })
}

fn with_source() -> (UnboundedSender<Own>, Office) {
    let (sender, source) = unbounded();
    (sender, Office(clerk::Clerk { source: Some(source), ..Default::default() }))
}

#[test]
fn pending_timers_keep_their_times_and_their_names_across_a_crash_and_a_shutdown() {
    let folder = Scratch::default();
    let mut office = start(&folder, Office::default());
    let orders = [
        Order::After(HOUR, 1),
        Order::After(HOUR * 9, 2),
        Order::Every(HOUR * 4, 3),
        Order::After(HOUR * 7, 4),
    ];
    orders.into_iter().for_each(|order| office.fire(order).unwrap());
    office.advance(HOUR * 5).unwrap();
    assert_eq!(got(&office), [1, 3]);
    let crashed = Scratch::copy_of(&folder);
    office.shutdown().unwrap();

    // After the crash the journal has last read the clock at four hours, and after the shutdown at five.
    for (folder, until_eight) in [(crashed, HOUR * 4), (folder, HOUR * 3)] {
        let mut office = start(&folder, Office::default());
        let mut all = office.subscribe::<Got>().unwrap();
        office.fire(Order::Cancel).unwrap();
        office.advance(until_eight.saturating_sub(Duration::from_nanos(1))).unwrap();
        assert_eq!(all.try_recv(), None);
        office.advance(HOUR * 5).unwrap();
        assert_eq!(
            std::iter::from_fn(|| all.try_recv()).collect::<Vec<_>>(),
            [Got(3), Got(2), Got(3)]
        );
    }
}

on_every_runner!(
    a_timer_that_fell_due_while_nothing_ran_fires_at_the_start,
    the_stop_hook_and_its_work_count_once
);

fn a_timer_that_fell_due_while_nothing_ran_fires_at_the_start(runner: Runner) {
    let folder = Scratch::default();
    let (mut office, delay) = (start(&folder, Office::default()), Duration::from_millis(30));
    office.fire(Order::After(delay, 1)).unwrap();
    let due = std::time::SystemTime::now() + delay;
    drop(office);
    eventwire_tests::eventually(|| std::time::SystemTime::now() > due);

    let office = runner.start(Journal::folder(&folder).start(Office::default()).unwrap());
    assert_eq!(
        futures::executor::block_on(futures::StreamExt::next(&mut office.subscribe())),
        Some(Got(1))
    );
}

fn the_stop_hook_and_its_work_count_once(runner: Runner) {
    let folder = Scratch::default();
    for run in 1..=2 {
        let office = runner.start(Journal::folder(&folder).start(Office::default()).unwrap());
        let mut all = office.subscribe::<Got>();
        let clerk = office.shutdown().unwrap().into_wiring().0;
        assert_eq!((clerk.starts, clerk.stops, clerk.got.len()), (1, run, run.into()));
        assert_eq!([all.try_recv(), all.try_recv()], [Some(Got(FAREWELL)), None]);
    }
}

#[test]
fn a_shutdown_whose_snapshot_is_missing_has_not_happened() {
    let folder = Scratch::default();
    start(&folder, Office::default()).shutdown().unwrap();
    std::fs::remove_file(folder.files(".snapshot").pop().unwrap()).unwrap();
    let journal = Journal::folder(&folder);
    let stops = |mut replay: eventwire::journal::Replay<Office>| {
        replay.run_to(u64::MAX).unwrap();
        replay.into_wiring().0.stops
    };
    assert_eq!(stops(journal.replay(Office::default()).unwrap()), 1);
    assert_eq!(journal.start(Office::default()).unwrap().into_wiring().0.stops, 0);
    assert_eq!(stops(journal.replay(Office::default()).unwrap()), 0);
}

#[test]
fn finished_work_is_not_done_again_and_unfinished_work_is() {
    let (folder, latch, worked) = (Scratch::default(), Latch::opened(), Log::default());
    let mut office = start(&folder, with_latch(&latch, &worked));
    office.fire(Order::Work(1)).unwrap();
    assert_eq!((got(&office), worked.entries()), (vec![1], vec![1]));

    let (crashed, latch) = (Scratch::copy_of(&folder), Latch::default());
    let mut office = start(&crashed, with_latch(&latch, &worked));
    office.fire(Order::Work(2)).unwrap();
    assert_eq!((got(&office), worked.entries()), (vec![], vec![1, 2]));

    let crashed_again = Scratch::copy_of(&crashed);
    let office = start(&crashed_again, with_latch(&Latch::opened(), &worked));
    assert_eq!((got(&office), worked.entries()), (vec![2], vec![1, 2, 2]));
    latch.open();
}

#[test]
fn the_start_hook_attaches_its_source_again_and_does_nothing_else_twice() {
    let (folder, (sender, office)) = (Scratch::default(), with_source());
    let mut office = start(&folder, office);
    [1, 2].into_iter().for_each(|number| sender.unbounded_send(Own(number)).unwrap());
    office.settle().unwrap();
    assert_eq!(got(&office), [1, 2]);

    let (crashed, (sender, office)) = (Scratch::copy_of(&folder), with_source());
    let mut office = start(&crashed, office);
    sender.unbounded_send(Own(3)).unwrap();
    office.settle().unwrap();
    assert_eq!(got(&office), [3]);
    let clerk = office.shutdown().unwrap().into_wiring().0;
    assert_eq!((clerk.got, clerk.starts), (vec![1, 2, 3, FAREWELL], 1));
    assert!(sender.is_closed());
}

#[test]
fn a_source_that_has_ended_is_not_attached_again() {
    let (folder, (sender, office)) = (Scratch::default(), with_source());
    drop(sender);
    start(&folder, office).shutdown().unwrap();
    let (sender, office) = with_source();
    let _office = start(&folder, office);
    assert!(sender.is_closed());
}

#[test]
fn a_timer_an_item_and_a_result_that_always_fail_can_each_be_skipped() {
    for order in [
        Some(Order::After(HOUR, POISON)),
        Some(Order::Work(POISON)),
        Some(Order::PanicInWork),
        None,
    ] {
        let (folder, (sender, mut office)) = (Scratch::default(), with_source());
        office.0.latch.open();
        office.0.got.push(1);
        let mut office = start(&folder, office);
        let _fails_now_or_later = match order {
            Some(order) => office.fire(order).is_ok(),
            None => sender.unbounded_send(Own(POISON)).is_ok(),
        };
        let position = office.advance(HOUR).unwrap_err().position().unwrap();
        drop(office);

        let journal = Journal::folder(&folder);
        let error = refusal(&journal, with_source().1);
        assert_eq!((error.kind(), error.position()), (JournalErrorKind::Failed, Some(position)));
        let mut office = journal.skip(position).start(with_source().1).unwrap().inline().unwrap();
        office.advance(HOUR * 2).unwrap();
        assert_eq!(office.shutdown().unwrap().into_wiring().0.got, [1, FAREWELL]);
    }
}

#[test]
fn each_timer_is_a_record_with_its_event() {
    let folder = Scratch::default();
    start(&folder, Office::default()).fire(Order::Spin(2)).unwrap();
    let timers = records::<Office>(&folder)
        .into_iter()
        .filter(|record| record.to_string().ends_with("timer Own { 0 = 0 }"));
    assert_eq!(timers.count(), 3);
}

#[reactor(emits(Got))]
mod counter {
    use super::*;

    #[state]
    #[derive(Packet, Default)]
    pub struct Counter {
        pub rounds: u8,
        pub ticks: u8,
    }

    #[on(loop)]
    fn round(counter: &mut Counter) -> ControlFlow<()> {
        counter.rounds += 1;
        if counter.rounds < 50 { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    }

    #[on(every = HOUR)]
    fn tick(counter: &mut Counter, cx: &mut Cx) {
        counter.ticks += 1;
        cx.emit(Got(counter.ticks));
    }
}

#[wiring(together, outputs(Got))]
#[derive(Default)]
struct Counting(counter::Counter);

#[test]
fn a_loop_hook_that_has_ended_stays_so_and_a_periodic_hook_keeps_its_phase() {
    let folder = Scratch::default();
    for (ticks, pause) in [(1, 90), (3, 90), (3, 59), (4, 1)] {
        let mut counting = start(&folder, Counting::default());
        counting.settle().unwrap();
        counting.advance(Duration::from_mins(pause)).unwrap();
        let counter = counting.shutdown().unwrap().into_wiring().0;
        assert_eq!((counter.rounds, counter.ticks), (50, ticks));
    }
}

//! What piles up, or is cancelled, while an async handler waits.

use std::time::Duration;

use eventwire::event::{Answer, Responder};
use eventwire::journal::Journal;
use eventwire::prelude::*;
use eventwire::time::sleep;
use eventwire::wiring::LossKind;
use eventwire_tests::{Runner, Scratch, eventually, on_every_runner};
use futures::StreamExt;
use futures::stream::{self, BoxStream};

use crate::{kill, records, start};

const MILLI: Duration = Duration::from_millis(1);

#[derive(Event, Packet, Clone)]
pub enum Order {
    Note,
    Sleep(Duration),
    Work(u8),
    /// Cancels work which has its result only after that is due, and holds the thread until then.
    Race,
    AskInVain,
    Fail,
}

#[derive(Event, Packet)]
pub struct Item(u8);

#[derive(Event, Packet)]
#[event(reply = Vec<u8>)]
pub struct Items;

#[derive(Event, Packet)]
#[event(reply = ())]
pub struct Never;

#[reactor(own(Item), asks(Never))]
mod clerk {
    use super::*;

    #[state]
    #[derive(Packet, Default)]
    pub struct Clerk {
        pub items: Vec<u8>,
        pub notes: u32,
        #[packet(skip)]
        pub source: Option<BoxStream<'static, Item>>,
        #[packet(skip)]
        pub stop_time: Duration,
    }

    #[on(start)]
    fn start(clerk: &mut Clerk, cx: &mut Cx) {
        clerk.source.take().into_iter().for_each(|source| _ = cx.attach(source));
    }

    #[on]
    async fn order(clerk: &mut Clerk, order: Order, cx: &mut Cx) -> Result<(), &'static str> {
        match order {
            Order::Note => clerk.notes += 1,
            Order::Sleep(time) => sleep(time).await,
            Order::Work(number) => _ = cx.spawn(async move { Item(number) }),
            Order::Race => {
                let work = cx.spawn(async {
                    std::thread::sleep(MILLI * 200);
                    Item(0)
                });
                sleep(MILLI * 100).await;
                cx.cancel(work);
            }
            Order::AskInVain => drop(cx.ask(Never).await),
            Order::Fail => return Err("as ordered"),
        }
        Ok(())
    }

    #[on]
    async fn item(clerk: &mut Clerk, Item(number): Item) {
        sleep(MILLI / 4).await;
        clerk.items.push(number);
    }

    #[on]
    fn items(clerk: &Clerk, _: Items) -> Vec<u8> {
        clerk.items.clone()
    }

    #[on(stop)]
    async fn stop(clerk: &mut Clerk) {
        sleep(clerk.stop_time).await;
    }
}

#[reactor]
mod oracle {
    use super::*;

    #[state]
    #[derive(Packet, Default)]
    pub struct Oracle(#[packet(skip)] Vec<Responder<()>>);

    #[on]
    fn never(oracle: &mut Oracle, _: Never) -> Answer<()> {
        let (responder, answer) = Responder::channel();
        oracle.0.push(responder);
        answer
    }
}

#[wiring(together, inputs(Order, Items, Never), capacity = 4)]
#[derive(Default)]
struct Office {
    #[supervise(Supervision::restart(|_| clerk::Clerk::default()))]
    clerk: clerk::Clerk,
    oracle: oracle::Oracle,
}

#[wiring(together, inputs(Order, Items))]
#[derive(Default)]
struct StrictOffice {
    #[mailbox(capacity = 4, overflow = refuse)]
    clerk: clerk::Clerk,
    oracle: oracle::Oracle,
}

fn with_source(source: impl futures::Stream<Item = u8> + Send + 'static) -> Office {
    let clerk = clerk::Clerk { source: Some(source.map(Item).boxed()), ..Default::default() };
    Office { clerk, ..Office::default() }
}

on_every_runner!(a_source_that_wakes_itself_loses_no_item_to_a_slow_handler);

fn a_source_that_wakes_itself_loses_no_item_to_a_slow_handler(runner: Runner) {
    let eager = stream::iter(0..50).then(|number| {
        std::future::poll_fn(move |task| {
            task.waker().wake_by_ref();
            std::task::Poll::Ready(number)
        })
    });
    let folder = Scratch::default();
    let mut office = runner.start(Journal::folder(&folder).start(with_source(eager)).unwrap());
    eventually(|| office.ask(Items).unwrap().last() == Some(&49));
    assert!(office.ask(Items).unwrap().into_iter().eq(0..50));
}

#[test]
fn an_item_that_waited_at_a_crash_comes_before_those_of_the_new_source() {
    let (folder, (sender, source)) = (Scratch::default(), futures::channel::mpsc::unbounded());
    let mut office = start(&folder, with_source(source));
    office.fire(Order::Sleep(Duration::from_hours(1))).unwrap();
    sender.unbounded_send(1).unwrap();
    office.advance(MILLI).unwrap();
    kill(&folder, office);
    let mut office = start(&folder, with_source(stream::iter([2])));
    office.advance(Duration::from_hours(2)).unwrap();
    assert_eq!(office.ask(Items).unwrap(), [1, 2]);
}

#[test]
fn results_find_their_work_though_a_source_has_come_or_earlier_work_is_skipped() {
    let folder = Scratch::default();
    let office = Journal::folder(&folder).start(with_source(stream::pending())).unwrap();
    let (snapshotter, mut office) = (office.snapshotter(), office.inline().unwrap());
    // After its restart it has no source, so the next start adds one.
    office.fire(Order::Fail).unwrap();
    office.advance(MILLI * 900).unwrap();
    drop(snapshotter.snapshot());
    for number in [1, 2] {
        office.advance(MILLI).unwrap();
        office.fire(Order::Work(number)).unwrap();
    }
    office.advance(MILLI).unwrap();
    kill(&folder, office);

    let first = records::<Office>(&folder)
        .iter()
        .find(|record| matches!(record.decode(), Some(Order::Work(1))))
        .unwrap()
        .position();
    let copy = Scratch::copy_of(&folder);
    for (journal, expected) in
        [(Journal::folder(&folder), &[1, 2][..]), (Journal::folder(&copy).skip(first), &[2])]
    {
        let mut office = journal.start(with_source(stream::pending())).unwrap().inline().unwrap();
        office.settle().unwrap();
        assert_eq!(office.ask(Items).unwrap(), expected);
    }
}

#[test]
fn a_result_is_not_recorded_for_work_that_the_same_moment_cancels() {
    let folder = Scratch::default();
    let office =
        Journal::folder(&folder).start(Office::default()).unwrap().spawn(Threads::new()).unwrap();
    office.fire_blocking(Order::Race).unwrap();
    office.ask_blocking(Items).unwrap();
    office.shutdown_blocking().unwrap();
    Journal::folder(&folder).replay(Office::default()).unwrap().run_to(u64::MAX).unwrap();
}

#[test]
fn an_input_that_was_accepted_waits_for_a_mailbox_that_would_refuse_it() {
    let folder = Scratch::default();
    let mut office = start(&folder, StrictOffice::default());
    office.fire(Order::Sleep(MILLI)).unwrap();
    (0..50).for_each(|_| office.fire(Order::Note).unwrap());
    assert_eq!(office.shutdown().unwrap().into_wiring().clerk.notes, 50);
}

#[test]
fn behind_a_late_reply_inputs_pile_up_to_a_limit_and_are_then_counted() {
    let folder = Scratch::default();
    let office =
        Journal::folder(&folder).start(Office::default()).unwrap().spawn(Threads::new()).unwrap();
    office.fire_blocking(Order::AskInVain).unwrap();
    (0..4 + 65_536 + 10).for_each(|_| office.fire_blocking(Order::Note).unwrap());
    let monitor = office.monitor();
    assert_eq!(office.shutdown_blocking().unwrap().into_wiring().clerk.notes, 4 + 65_536);
    assert_eq!(monitor.lost(LossKind::Dropped), 10);
}

#[test]
fn a_snapshot_that_is_overdue_does_not_keep_a_shutdown_busy() {
    let (folder, mut office) = (Scratch::default(), Office::default());
    office.clerk.stop_time = MILLI * 1500;
    let office = Journal::folder(&folder).start(office).unwrap();
    let (snapshotter, office) = (office.snapshotter(), office.spawn(Threads::new()).unwrap());
    futures::executor::block_on(office.ask_timeout(Never, MILLI * 50)).unwrap_err();
    let _waits_for_the_late_reply = snapshotter.snapshot();
    office.ask_blocking(Items).unwrap();
    office.shutdown_blocking().unwrap();
    assert!(records::<Office>(&folder).len() < 50);
}

#[wiring(inputs(Order, Items, Never))]
struct Guarded(#[mailbox(capacity = 2, overflow = refuse)] eventwire::journal::Journaled<Office>);

#[test]
fn the_mailbox_of_the_journaled_field_can_refuse() {
    let folder = Scratch::default();
    let mut office =
        Guarded(Journal::folder(&folder).start(Office::default()).unwrap()).inline().unwrap();
    office.fire(Order::Sleep(MILLI)).unwrap();
    let accepted = (0..50).filter(|_| office.fire(Order::Note).is_ok()).count();
    assert_eq!((accepted, office.shutdown().unwrap().0.into_wiring().clerk.notes), (6, 6));
}

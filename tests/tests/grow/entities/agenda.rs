//! Each entity's own timers, sources, work, late replies and hooks.

use std::ops::ControlFlow;
use std::time::Duration;

use eventwire::event::{Answer, Responder};
use eventwire::prelude::*;
use eventwire::reactor::Scheduled;
use eventwire::time::sleep;
use eventwire::wiring::Entities;
use eventwire_tests::{Log, Runner};
use futures::{FutureExt, stream};

use super::{apart_and_together, placements, stats};

pub enum Task {
    After(Duration),
    /// Sets a timer, and cancels the one before.
    Rearm(Duration),
    Source(u32),
    Endless,
    Work(Duration),
    Reply,
    Stop,
}

#[derive(Event)]
pub struct Do(#[event(key)] u8, Task);

#[derive(Event)]
#[event(reply = u32)]
pub struct Later(#[event(key)] u8);

#[derive(Event)]
pub struct Done(u32);

#[reactor(own(Done))]
mod worker {
    use super::*;

    #[state]
    pub struct Worker {
        pub key: u8,
        pub timer: Option<Scheduled>,
        pub asker: Option<Responder<u32>>,
        pub log: Log<(u8, u32)>,
    }

    #[on(create)]
    fn begin(worker: &mut Worker, Do(_, task): Do, cx: &mut Cx) {
        match task {
            Task::After(delay) => worker.timer = Some(cx.after(delay, Done(1))),
            Task::Rearm(delay) => {
                if let Some(earlier) = worker.timer.replace(cx.after(delay, Done(2))) {
                    cx.cancel(earlier);
                }
            }
            Task::Source(items) => _ = cx.attach(stream::iter((0..items).map(Done))),
            Task::Endless => _ = cx.attach(stream::repeat_with(|| Done(u32::MAX))),
            Task::Work(time) => _ = cx.spawn(sleep(time).map(|()| Done(3))),
            Task::Reply => worker.asker.take().into_iter().for_each(|asker| asker.send(4)),
            Task::Stop => cx.stop(),
        }
    }

    #[on(create)]
    fn later(worker: &mut Worker, _: Later, cx: &mut Cx) -> Answer<u32> {
        let (responder, answer) = Responder::channel();
        worker.asker = Some(responder);
        cx.after(Duration::from_millis(1), Done(5));
        answer
    }

    #[on]
    fn done(worker: &mut Worker, Done(number): Done) {
        if let Some(asker) = worker.asker.take() {
            asker.send(number);
        } else if number != u32::MAX {
            worker.log.push((worker.key, number));
        }
    }
}

type Workers = Entities<u8, worker::Worker>;

placements!(inputs(Do, Later), outputs(), { workers: Workers }, |workers: Workers|);

fn workers() -> (Workers, Log<(u8, u32)>) {
    let log = Log::default();
    let shared = log.clone();
    (
        Entities::new(move |&key| worker::Worker {
            key,
            timer: None,
            asker: None,
            log: shared.clone(),
        }),
        log,
    )
}

const SECOND: Duration = Duration::from_secs(1);

apart_and_together!(
    timers_sources_and_work_come_back_to_their_own_entity,
    a_shutdown_waits_for_work_and_drops_timers,
    an_endless_source_starves_no_other_entity,
);

fn timers_sources_and_work_come_back_to_their_own_entity<W: Placed>(runner: Runner) {
    let (workers, log) = workers();
    let mut shop = runner.start(W::new(workers));
    shop.fire(Do(1, Task::After(Duration::from_millis(2)))).unwrap();
    shop.fire(Do(2, Task::Source(2))).unwrap();
    shop.fire(Do(3, Task::Work(Duration::from_millis(1)))).unwrap();
    assert_eq!(shop.ask(Later(4)).unwrap(), 5);
    shop.until(|| log.entries().len() == 4);
    let mut done = log.entries();
    done.sort_unstable();
    assert_eq!(done, [(1, 1), (2, 0), (2, 1), (3, 3)]);
    let stats = stats(&shop.monitor());
    assert_eq!((stats.handled, stats.queued), (9, 0));
}

fn a_shutdown_waits_for_work_and_drops_timers<W: Placed>(runner: Runner) {
    let (workers, log) = workers();
    let mut shop = runner.start(W::new(workers));
    shop.fire(Do(1, Task::After(3600 * SECOND))).unwrap();
    shop.fire(Do(2, Task::Work(Duration::from_millis(5)))).unwrap();
    assert_eq!(shop.shutdown().unwrap().into_fields().0.len(), 2);
    assert_eq!(log.entries(), [(2, 3)]);
}

fn an_endless_source_starves_no_other_entity<W: Placed>(runner: Runner) {
    let mut shop = runner.start(W::new(workers().0));
    shop.fire(Do(1, Task::Endless)).unwrap();
    assert_eq!(shop.ask(Later(2)).unwrap(), 5);
    shop.shutdown().unwrap();
}

#[test]
fn the_name_of_a_timer_that_is_over_cancels_no_later_one() {
    let (workers, log) = workers();
    let mut shop = Apart::new(workers).inline().unwrap();
    shop.fire(Do(1, Task::After(SECOND))).unwrap();
    shop.advance(SECOND).unwrap();
    // Another entity takes the spare agenda.
    shop.fire(Do(2, Task::After(9 * SECOND))).unwrap();
    shop.fire(Do(1, Task::Rearm(SECOND))).unwrap();
    shop.advance(SECOND).unwrap();
    assert_eq!(log.entries(), [(1, 1), (1, 2)]);
}

#[test]
fn an_end_drops_the_timers_and_the_next_entity_gets_none() {
    let (workers, log) = workers();
    let mut shop = Apart::new(workers).inline().unwrap();
    for task in [Task::After(SECOND), Task::Stop, Task::Reply] {
        shop.fire(Do(1, task)).unwrap();
    }
    shop.advance(2 * SECOND).unwrap();
    assert_eq!((log.entries(), stats(&shop.monitor()).alive), (vec![], 1));
}

#[test]
fn work_puts_off_an_idle_end_and_a_timer_does_not() {
    let (workers, log) = workers();
    let mut shop = Apart::new(workers.idle_timeout(2 * SECOND)).inline().unwrap();
    shop.fire(Do(1, Task::After(3 * SECOND))).unwrap();
    shop.fire(Do(2, Task::Work(3 * SECOND))).unwrap();
    shop.advance(3 * SECOND).unwrap();
    assert_eq!((log.entries(), stats(&shop.monitor()).alive), (vec![(2, 3)], 1));
    shop.advance(SECOND).unwrap();
    assert_eq!(stats(&shop.monitor()).alive, 0);
}

#[derive(Event)]
pub struct Line(#[event(key)] u8);

#[derive(Event)]
pub struct Burst;

#[reactor]
mod ticker {
    use super::*;

    #[state]
    #[derive(Default)]
    pub struct Ticker {
        pub ticks: u32,
        pub rounds: u32,
    }

    #[on(create)]
    fn line(_: &Ticker, _: Line) {}

    #[on(every = SECOND)]
    fn tick(ticker: &mut Ticker) {
        ticker.ticks += 1;
    }

    #[on(loop)]
    fn round(ticker: &mut Ticker) -> ControlFlow<()> {
        ticker.rounds += 1;
        if ticker.rounds < 3 { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    }
}

#[wiring(inputs(Line))]
struct Tickers(Entities<u8, ticker::Ticker>);

#[test]
fn periodic_and_loop_hooks_begin_with_each_entity() {
    let mut tickers = Tickers(Entities::new(|_| ticker::Ticker::default())).inline().unwrap();
    for key in 0..2 {
        tickers.fire(Line(key)).unwrap();
        tickers.advance(3 * SECOND).unwrap();
    }
    let Tickers(tickers) = tickers.shutdown().unwrap();
    let counts: Vec<_> = tickers.iter().map(|(_, ticker)| (ticker.ticks, ticker.rounds)).collect();
    assert_eq!(counts, [(6, 3), (3, 3)]);
}

#[reactor(emits(Line))]
mod source {
    use super::*;

    #[state]
    pub struct Source;

    #[on]
    fn burst(_: &Source, _: Burst, cx: &mut Cx) {
        [1, 2, 1, 3, 3, 3, 3, 1].into_iter().for_each(|key| cx.emit(Line(key)));
    }
}

#[reactor]
mod writer {
    use super::*;

    #[state]
    pub struct Writer(pub u8, pub u32, pub Log<(u8, u32)>);

    #[on(create)]
    fn line(writer: &mut Writer, _: Line, cx: &mut Cx) {
        writer.1 += 1;
        if writer.0 == 3 && writer.1 == 3 {
            cx.stop();
        }
    }

    #[on(batch_end)]
    fn flush(writer: &mut Writer) {
        writer.2.push((writer.0, std::mem::take(&mut writer.1)));
    }
}

#[wiring(inputs(Burst))]
struct Writers(source::Source, Entities<u8, writer::Writer>);

eventwire_tests::on_every_runner!(a_batch_hook_follows_the_events_of_its_own_entity);

fn a_batch_hook_follows_the_events_of_its_own_entity(runner: Runner) {
    let log = Log::default();
    let shared = log.clone();
    let writers = Entities::new(move |&key| writer::Writer(key, 0, shared.clone()));
    let mut app = runner.start(Writers(source::Source, writers));
    app.fire(Burst).unwrap();
    let flushed =
        |key| log.entries().iter().filter(|(of, _)| *of == key).map(|it| it.1).sum::<u32>();
    app.until(|| [1, 2, 3].map(flushed) == [3, 1, 4]);
    assert!(log.entries().iter().all(|(_, lines)| *lines > 0));
    assert!(runner != Runner::Inline || log.entries().len() < 8, "{:?}", log.entries());
}

#[derive(Event)]
pub struct Begin(#[event(key)] u8);

#[derive(Event)]
pub struct Nap;

#[derive(Event)]
pub struct Baked;

#[reactor(own(Nap, Baked))]
mod baker {
    use super::*;

    #[state]
    pub struct Baker;

    #[on(create)]
    fn begin(_: &mut Baker, _: Begin, cx: &mut Cx) {
        cx.spawn(sleep(25 * SECOND).map(|()| Baked));
        cx.after(9 * SECOND, Nap);
    }

    #[on]
    async fn nap(_: &mut Baker, _: Nap) {
        sleep(2 * SECOND).await;
    }

    #[on]
    fn baked(_: &mut Baker, _: Baked) {}
}

#[test]
fn work_puts_off_an_idle_end_also_while_a_timers_handler_waits() {
    #[wiring(inputs(Begin))]
    struct Bakery(Entities<u8, baker::Baker>);

    let staff = Entities::new(|_| baker::Baker).idle_timeout(10 * SECOND);
    let mut bakery = Bakery(staff).inline().unwrap();
    bakery.fire(Begin(1)).unwrap();
    bakery.advance(29 * SECOND).unwrap();
    let monitor = bakery.monitor();
    assert_eq!((stats(&monitor).alive, stats(&monitor).handled), (1, 3));
    bakery.advance(2 * SECOND).unwrap();
    assert_eq!(stats(&monitor).alive, 0);
}

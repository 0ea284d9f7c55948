use std::error::Error;
use std::future::poll_fn;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Arc, Mutex, OnceLock, mpsc};
use std::time::Duration;

use eventwire::executor::Executor;
use eventwire::prelude::*;
use eventwire::reactor::Cause;
use eventwire::wiring::{DeliveryErrorKind, Handle, LossKind};
use eventwire_tests::{Latch, Log, Runner, Task, eventually, on_every_executor, with_watchdog};
use futures::executor::{LocalPool, block_on};
use futures::future::BoxFuture;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};

use crate::common::gated::Gated;
use crate::common::list::List;
use crate::common::{Count, Number, up_to};

on_every_executor!(
    a_handler_that_waits_holds_up_only_its_own_reactor,
    inputs_and_a_neighbours_events_keep_the_order_in_which_they_came,
    an_event_overtakes_no_input_that_was_fired_before_its_cause,
    a_source_whose_handler_always_waits_starves_no_input,
    catching_up_waits_for_what_is_queued_between_reactors,
    a_subscriber_that_does_not_read_holds_up_only_its_emitter,
    a_batch_hook_downstream_runs_once_for_a_run_of_events,
    an_endless_run_of_asks_lets_inputs_in,
    a_deadline_names_the_reactor_that_blocks_the_thread,
    a_blocking_ask_of_a_neighbour_is_refused,
);

#[derive(Event, Debug)]
pub struct Burst(u32);

#[reactor(emits(Number))]
mod burst {
    use super::{Burst, Number};

    #[state]
    #[derive(Debug)]
    pub struct Bursts;

    #[on]
    fn burst(_: &Bursts, burst: Burst, cx: &mut Cx) {
        (0..burst.0).for_each(|number| cx.emit(Number(number)));
    }
}

#[derive(Event)]
#[event(reply = u32)]
pub struct Tick;

#[reactor]
mod ticks {
    use super::Tick;

    #[state]
    #[derive(Debug)]
    pub struct Ticks(pub u32);

    #[on]
    fn tick(ticks: &mut Ticks, _: Tick) -> u32 {
        ticks.0 += 1;
        ticks.0
    }
}

#[wiring(inputs(Burst, Number, Count, Tick), capacity = 4, together)]
struct Held(burst::Bursts, Gated, ticks::Ticks);

fn held() -> (Held, Log<u32>, Latch) {
    let (log, latch) = (Log::default(), Latch::default());
    (Held(burst::Bursts, Gated(log.clone(), latch.clone()), ticks::Ticks(0)), log, latch)
}

fn a_handler_that_waits_holds_up_only_its_own_reactor(runner: Runner) {
    let (app, log, latch) = held();
    let app = runner.spawn(app);
    app.fire_blocking(Burst(3)).unwrap();
    log.wait_for(1);
    assert_eq!([(); 3].map(|()| app.ask_blocking(Tick).unwrap()), [1, 2, 3]);
    assert_eq!(log.entries(), [0]);
    latch.open();
    assert!(app.shutdown_blocking().is_ok());
    assert_eq!(log.entries(), up_to(3));
}

fn inputs_and_a_neighbours_events_keep_the_order_in_which_they_came(runner: Runner) {
    let (app, log, latch) = held();
    let app = runner.spawn(app);
    let is_queued = |count| eventually(|| app.monitor().stats()[1].queued == count);
    app.fire_blocking(Burst(3)).unwrap();
    log.wait_for(1);
    is_queued(2);
    (100..102).for_each(|number| app.try_fire(Number(number)).unwrap());
    app.fire_blocking(Burst(50)).unwrap();
    // Its last send has completed, past the capacity, and it waits.
    is_queued(2 + 4 + 1);
    let refused = app.try_fire(Number(102)).unwrap_err();
    assert_eq!((refused.kind(), refused.full_reactor()), (DeliveryErrorKind::Full, Some("1")));
    latch.open();
    assert!(app.shutdown_blocking().is_ok());
    assert_eq!(log.entries(), [up_to(3), vec![100, 101], up_to(50)].concat());
}

fn an_event_overtakes_no_input_that_was_fired_before_its_cause(runner: Runner) {
    #[wiring(inputs(Burst, Number), together)]
    struct App(burst::Bursts, List);

    let app = runner.spawn(App(burst::Bursts, List::default()));
    let mut sender = app.sender();
    for number in 1..=2000 {
        if number % 3 == 0 {
            sender.fire_blocking(Number(number))
        } else {
            app.fire_blocking(Number(number))
        }
        .unwrap();
        app.fire_blocking(Burst(1)).unwrap();
        if number % 3 == 2 {
            block_on(app.caught_up()).unwrap();
        }
    }
    let mut inputs_ahead = 0;
    for number in app.shutdown_blocking().ok().unwrap().1.0 {
        inputs_ahead += if number == 0 { -1 } else { 1 };
        assert!(inputs_ahead >= 0);
    }
    assert_eq!(inputs_ahead, 0);
}

#[reactor(own(Number))]
mod dozer {
    use super::{Duration, Number, Tick};

    #[state]
    pub struct Dozer(pub u32);

    #[on(start)]
    fn start(_: &Dozer, cx: &mut Cx) {
        cx.attach(futures::stream::repeat(Number(0)));
    }

    #[on]
    async fn number(dozer: &mut Dozer, _: Number) {
        dozer.0 += 1;
        eventwire::time::sleep(Duration::from_millis(1)).await;
    }

    #[on]
    fn tick(dozer: &Dozer, _: Tick) -> u32 {
        dozer.0
    }
}

fn a_source_whose_handler_always_waits_starves_no_input(runner: Runner) {
    #[wiring(inputs(Tick), together)]
    struct App(dozer::Dozer);

    let app = runner.spawn(App(dozer::Dozer(0)));
    eventually(|| app.ask_blocking(Tick).unwrap() > 5);
}

fn catching_up_waits_for_what_is_queued_between_reactors(runner: Runner) {
    let (app, log, latch) = held();
    let app = runner.spawn(app);
    app.fire_blocking(Burst(3)).unwrap();
    log.wait_for(1);
    let mut caught_up = Box::pin(app.caught_up());
    for _ in 0..5 {
        drop(Task::waiting(caught_up.as_mut()));
        app.ask_blocking(Tick).unwrap();
    }
    latch.open();
    block_on(caught_up).unwrap();
    assert_eq!(log.entries(), up_to(3));
}

fn a_subscriber_that_does_not_read_holds_up_only_its_emitter(runner: Runner) {
    #[wiring(inputs(Burst, Tick), outputs(Number), capacity = 4, together)]
    struct App(burst::Bursts, ticks::Ticks);

    let app = runner.spawn(App(burst::Bursts, ticks::Ticks(0)));
    let mut numbers = app.subscribe::<Number>().unwrap();
    [Burst(100), Burst(1)].into_iter().for_each(|burst| app.fire_blocking(burst).unwrap());
    eventually(|| app.monitor().stats()[0].handled == 1);
    assert_eq!([(); 3].map(|()| app.ask_blocking(Tick).unwrap()), [1, 2, 3]);
    assert_eq!(app.monitor().stats()[0].queued, 1);
    let read: Vec<_> = (0..101).map(|_| numbers.recv_blocking().unwrap().0).collect();
    assert_eq!(read, [up_to(100), up_to(1)].concat());
}

#[reactor]
mod batches {
    use super::{Log, Number};

    #[state]
    pub struct Batches(pub u32, pub Log<u32>);

    #[on]
    fn number(batches: &mut Batches, _: Number) {
        batches.0 += 1;
    }

    #[on(batch_end)]
    fn flush(batches: &mut Batches) {
        batches.1.push(std::mem::take(&mut batches.0));
    }
}

fn a_batch_hook_downstream_runs_once_for_a_run_of_events(runner: Runner) {
    #[wiring(inputs(Burst), together)]
    struct App(burst::Bursts, batches::Batches);

    let log = Log::default();
    let app = runner.spawn(App(burst::Bursts, batches::Batches(0, log.clone())));
    for (index, size) in [200, 1, 30].into_iter().enumerate() {
        app.fire_blocking(Burst(size)).unwrap();
        log.wait_for(index + 1);
    }
    assert_eq!(log.entries(), [200, 1, 30]);
}

#[reactor(asks(Tick))]
mod nag {
    use super::{Burst, Log, Tick};

    #[state]
    pub struct Nag(pub Log<u32>);

    /// Until someone else has asked in between.
    #[on]
    async fn burst(nag: &mut Nag, _: Burst, cx: &mut Cx) {
        let mut last = cx.ask(Tick).await.unwrap();
        nag.0.push(last);
        while cx.ask(Tick).await.unwrap() == last + 1 {
            last += 1;
        }
        nag.0.push(last);
    }
}

fn an_endless_run_of_asks_lets_inputs_in(runner: Runner) {
    #[wiring(inputs(Burst, Tick), together)]
    struct App(nag::Nag, ticks::Ticks);

    let log = Log::default();
    let app = runner.spawn(App(nag::Nag(log.clone()), ticks::Ticks(0)));
    app.fire_blocking(Burst(0)).unwrap();
    log.wait_for(1);
    let between = app.ask_blocking(Tick).unwrap();
    log.wait_for(2);
    assert_eq!(log.entries(), [1, between - 1]);
}

#[reactor]
mod stuck {
    use super::{Log, Number, mpsc};

    #[state]
    #[derive(Debug)]
    pub struct Stuck(pub Log<u32>, pub mpsc::Receiver<()>);

    #[on]
    fn number(stuck: &mut Stuck, number: Number) {
        stuck.0.push(number.0);
        stuck.1.recv().unwrap_err();
    }
}

fn a_deadline_names_the_reactor_that_blocks_the_thread(runner: Runner) {
    #[wiring(inputs(Burst, Tick), together)]
    #[derive(Debug)]
    struct App {
        bursts: burst::Bursts,
        stuck: stuck::Stuck,
        ticks: ticks::Ticks,
    }

    let (log, (release, released)) = (Log::default(), mpsc::channel());
    let app = runner.spawn(App {
        bursts: burst::Bursts,
        stuck: stuck::Stuck(log.clone(), released),
        ticks: ticks::Ticks(0),
    });
    app.fire_blocking(Burst(5)).unwrap();
    log.wait_for(1);
    let error = app.shutdown_timeout_blocking(Duration::from_millis(5)).unwrap_err();
    let failure = error.failure().unwrap();
    assert!(failure.reactor() == "stuck" && matches!(failure.cause(), Cause::TimedOut), "{error}");
    drop(release);
    app.shutdown_blocking().unwrap_err();
    assert_eq!((log.entries(), app.monitor().lost(LossKind::Unhandled)), (vec![0], 4));
}

#[wiring(inputs(Burst, Tick), together)]
pub struct Selfish(blocker::Blocker, ticks::Ticks);

#[reactor]
mod blocker {
    use super::{Arc, Burst, DeliveryErrorKind, Handle, Log, OnceLock, Selfish, Tick};

    #[state]
    pub struct Blocker(pub Arc<OnceLock<Handle<Selfish>>>, pub Log<DeliveryErrorKind>);

    #[on]
    fn burst(blocker: &mut Blocker, _: Burst) {
        blocker.1.push(blocker.0.wait().ask_blocking(Tick).err().unwrap().kind());
    }
}

fn a_blocking_ask_of_a_neighbour_is_refused(runner: Runner) {
    let (own, log) = (Arc::new(OnceLock::new()), Log::default());
    let app = runner.spawn(Selfish(blocker::Blocker(own.clone(), log.clone()), ticks::Ticks(0)));
    own.set(app.clone()).unwrap();
    app.fire_blocking(Burst(0)).unwrap();
    log.wait_for(1);
    assert_eq!(log.entries(), [DeliveryErrorKind::Deadlock]);
    assert!(app.shutdown_blocking().is_ok());
}

/// Notes the name of each task, and counts their polls.
#[derive(Default)]
struct Counting(Mutex<Vec<String>>, Arc<AtomicUsize>);

impl Executor for &Counting {
    fn execute(
        &self,
        name: &str,
        mut task: BoxFuture<'static, ()>,
    ) -> Result<(), Box<dyn Error + Send + Sync>> {
        self.0.lock().unwrap().push(name.into());
        let polls = self.1.clone();
        let counted = poll_fn(move |context| {
            polls.fetch_add(1, SeqCst);
            task.as_mut().poll(context)
        });
        Threads::new().execute(name, Box::pin(counted))
    }
}

#[test]
fn it_is_one_task_that_is_not_polled_while_it_is_idle_or_held_up() {
    #[wiring(inputs(Burst), together)]
    struct App(burst::Bursts, Vec<List>, Gated);

    with_watchdog(|| {
        let (executor, latch) = (Counting::default(), Latch::default());
        let app =
            App(burst::Bursts, vec![List::default(); 3], Gated(Log::default(), latch.clone()));
        let app = app.spawn(&executor).unwrap();
        assert_eq!(*executor.0.lock().unwrap(), ["App"]);
        let falls_silent = || {
            eventually(|| {
                let before = executor.1.load(SeqCst);
                // Longer than the period in which queues are trimmed.
                std::thread::sleep(Duration::from_millis(150));
                executor.1.load(SeqCst) == before
            });
        };
        app.sender().fire_blocking(Burst(20_000)).unwrap();
        falls_silent();
        latch.open();
        block_on(app.caught_up()).unwrap();
        falls_silent();
        let shards = app.shutdown_blocking().ok().unwrap().1;
        assert_eq!(shards.iter().map(|list| list.0.len()).sum::<usize>(), 20_000);
    });
}

#[test]
fn dropping_its_executor_fails_askers_and_counts_what_was_left() {
    let ((app, _, _latch), mut pool) = (held(), LocalPool::new());
    let app = app.spawn(pool.spawner()).unwrap();
    app.try_fire(Burst(3)).unwrap();
    pool.run_until_stalled();
    let mut asked = Task::waiting(app.ask(Count));
    drop(pool);
    assert_eq!(asked.finish().unwrap_err().kind(), DeliveryErrorKind::Unhandled);
    assert!(matches!(app.monitor().failure().unwrap().cause(), Cause::Abandoned));
    assert_eq!(app.monitor().lost(LossKind::Unhandled), 3 + 1);
}

#[reactor(emits(Number))]
mod client {
    use super::{AsyncReadExt, AsyncWriteExt, Burst, Duration, Number, TcpStream};

    #[state]
    pub struct Client(pub TcpStream);

    #[on]
    async fn burst(client: &mut Client, burst: Burst, cx: &mut Cx) -> std::io::Result<()> {
        tokio::time::sleep(Duration::from_millis(1)).await;
        client.0.write_u32(burst.0).await?;
        cx.emit(Number(client.0.read_u32().await?));
        Ok(())
    }
}

#[tokio::test]
async fn handlers_use_tokios_sockets_and_timers_on_the_thread_of_a_test() {
    #[wiring(inputs(Burst, Tick), together)]
    struct App(client::Client, List, ticks::Ticks);

    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let client = client::Client(TcpStream::connect(listener.local_addr().unwrap()).await.unwrap());
    let (mut server, _) = listener.accept().await.unwrap();
    let app = App(client, List::default(), ticks::Ticks(0)).spawn(Tokio::new()).unwrap();
    app.sender().fire_all([Burst(20), Burst(21)]).await.unwrap();
    for round in 1..=2 {
        let number = server.read_u32().await.unwrap();
        assert_eq!(app.ask(Tick).await.unwrap(), round);
        server.write_u32(number * 2).await.unwrap();
    }
    assert_eq!(app.shutdown().await.ok().unwrap().1.0, [40, 42]);
}

//! Everything gets its turn, however slow or uneven the handlers are.

use std::future::poll_fn;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::thread;

use eventwire::actor::Harness;
use eventwire::prelude::*;
use eventwire_tests::{Latch, Log, Runner, on_every_executor, on_every_runner, with_watchdog};
use futures::{FutureExt, stream};

use crate::{Number, current_thread, ms};

on_every_runner!(timers_that_are_due_together_go_before_the_mail);
on_every_executor!(a_timer_is_late_by_about_one_slow_handler, a_slow_batch_hook_starves_no_mail);

/// Does something in a sync handler.
#[derive(Event)]
pub struct Do(Box<dyn FnOnce(&mut clerk::Cx) + Send>);

fn doing<T>(work: impl FnOnce(&mut clerk::Cx) -> T + Send + 'static) -> Do {
    Do(Box::new(|cx| drop(work(cx))))
}

#[derive(Event)]
pub struct Wait(Latch);

#[derive(Event, Clone)]
pub struct Item;

#[derive(Event)]
#[event(reply = u32)]
pub struct Items;

#[reactor(own(Number, Item))]
mod clerk {
    use super::{Do, Item, Items, Log, Number, Wait};

    #[state]
    #[derive(Default, Clone)]
    pub struct Clerk(pub Log<u32>, pub u32);

    #[on]
    fn work(_: &Clerk, work: Do, cx: &mut Cx) {
        work.0(cx);
    }

    #[on]
    async fn wait(_: &Clerk, wait: Wait) {
        wait.0.wait().await;
    }

    #[on]
    fn number(clerk: &Clerk, number: Number) {
        clerk.0.push(number.0);
    }

    #[on]
    fn item(clerk: &mut Clerk, _: Item) {
        clerk.1 += 1;
    }

    #[on]
    fn items(clerk: &Clerk, _: Items) -> u32 {
        clerk.1
    }
}

#[wiring(inputs(Do, Wait, Number, Items), capacity = 2000)]
#[derive(Default)]
struct Office(clerk::Clerk);

fn timers_that_are_due_together_go_before_the_mail(runner: Runner) {
    let (clerk, latch) = (clerk::Clerk::default(), Latch::default());
    let mut app = runner.start(Office(clerk.clone()));
    app.fire(Wait(latch.clone())).unwrap();
    app.fire(doing(|cx| (1..=3).for_each(|number| _ = cx.after(ms(0), Number(number))))).unwrap();
    (4..=5).for_each(|number| app.fire(Number(number)).unwrap());
    latch.open();
    app.until(|| clerk.0.entries().len() == 5);
    assert_eq!(clerk.0.entries(), [1, 2, 3, 4, 5]);
}

fn a_timer_is_late_by_about_one_slow_handler(runner: Runner) {
    let (clerk, latch) = (clerk::Clerk::default(), Latch::default());
    let app = runner.spawn(Office(clerk.clone()));
    app.fire_blocking(Wait(latch.clone())).unwrap();
    (0..1000).for_each(|_| app.fire_blocking(doing(|_| ())).unwrap());
    app.fire_blocking(doing(|cx| cx.after(ms(1), Number(1)))).unwrap();
    for log in vec![clerk.0.clone(); 30] {
        let plod = move |_: &mut _| {
            if !log.entries().contains(&1) {
                log.push(0);
                thread::sleep(ms(20));
            }
        };
        app.fire_blocking(doing(plod)).unwrap();
    }
    latch.open();
    clerk.0.wait_for(1);
    app.ask_blocking(Items).unwrap();
    let log = clerk.0.entries();
    assert!(log.contains(&1) && log.len() <= 8, "{log:?}");
}

#[test]
fn slow_handlers_after_quick_ones_let_tokio_run_its_tasks_and_timers() {
    let (runtime, slow) = (current_thread(), Arc::new(AtomicUsize::new(0)));
    let app = Office::default().spawn(Tokio::from(&runtime)).unwrap();
    (0..1000).for_each(|_| app.try_fire(doing(|_| ())).unwrap());
    for slow in vec![slow.clone(); 100] {
        app.try_fire(doing(move |_| (thread::sleep(ms(20)), slow.fetch_add(1, SeqCst)))).unwrap();
    }
    let seen = runtime.block_on(runtime.spawn(async move {
        while slow.load(SeqCst) == 0 {
            tokio::time::sleep(ms(1)).await;
        }
        slow.load(SeqCst)
    }));
    assert!(seen.unwrap() < 8);
}

#[reactor]
mod store {
    use super::{Items, ms, thread};

    #[state]
    pub struct Store(pub u32);

    #[on]
    fn ticks(store: &Store, _: Items) -> u32 {
        store.0
    }

    #[on(every = ms(1))]
    fn tick(store: &mut Store) {
        store.0 += 1;
    }

    #[on(batch_end)]
    fn flush(_: &Store) {
        thread::sleep(ms(10));
    }
}

fn a_slow_batch_hook_starves_no_mail(runner: Runner) {
    #[wiring(inputs(Items))]
    struct App(store::Store);

    let app = runner.spawn(App(store::Store(0)));
    while app.ask_blocking(Items).unwrap() < 3 {}
    let ticks = [(); 10].map(|()| app.ask_blocking(Items).unwrap());
    let shortest_wait = ticks.windows(2).map(|pair| pair[1] - pair[0]).min();
    assert!(shortest_wait <= Some(3), "{ticks:?}");
}

#[test]
fn work_that_becomes_ready_together_is_polled_a_few_times_each() {
    const PIECES: usize = 10_000;
    let (runtime, polls) = (current_thread(), Arc::new(AtomicUsize::new(0)));
    let permits = Arc::new(tokio::sync::Semaphore::new(0));
    let app = Office::default().spawn(Tokio::from(&runtime)).unwrap();
    let (counter, waited_for) = (polls.clone(), permits.clone());
    let start = doing(move |cx| {
        for (polls, permits) in vec![(counter, waited_for); PIECES] {
            let mut work = permits.acquire_owned().boxed();
            cx.spawn(poll_fn(move |task| {
                polls.fetch_add(1, SeqCst);
                work.poll_unpin(task).map(|_| Item)
            }));
        }
    });
    app.try_fire(start).unwrap();
    let office = runtime.block_on(async {
        while polls.load(SeqCst) < PIECES {
            tokio::task::yield_now().await;
        }
        permits.add_permits(PIECES);
        app.shutdown().await.unwrap()
    });
    assert_eq!(office.0.1 as usize, PIECES);
    assert!(polls.load(SeqCst) < 4 * PIECES, "{polls:?} polls");
}

#[test]
fn a_call_returns_beside_a_source_that_is_always_ready() {
    with_watchdog(|| {
        let mut app = Office::default().inline().unwrap();
        app.fire(doing(|cx| cx.attach(stream::repeat(Item)))).unwrap();
        let counts = [(); 3].map(|()| app.ask(Items).unwrap());
        assert!(counts[0] < counts[1] && counts[2] - counts[1] < 10_000, "{counts:?}");
        app.shutdown().unwrap();

        let mut app = Office::default().inline_seeded(1).unwrap();
        app.fire(doing(|cx| cx.attach(stream::repeat(Item)))).unwrap();
        (0..20).for_each(|number| app.fire(Number(number)).unwrap());
        assert_eq!(app.shutdown().unwrap().0.0.entries().len(), 20);

        let mut clerk = Harness::new(clerk::Clerk::default());
        clerk.fire(doing(|cx| cx.attach(stream::repeat(Item)))).unwrap();
        assert!(clerk.ask(Items).unwrap() < clerk.ask(Items).unwrap());
        clerk.stop().unwrap();
    });
}

#[test]
fn an_inline_call_reads_a_long_finite_source_whole() {
    let mut app = Office::default().inline().unwrap();
    app.fire(doing(|cx| cx.attach(stream::iter(vec![Item; 200_000])))).unwrap();
    assert_eq!(app.shutdown().unwrap().0.1, 200_000);
}

#[reactor(emits(Item))]
mod fountain {
    use super::{Item, Number};

    #[state]
    pub struct Fountain;

    #[on]
    fn number(_: &Fountain, count: Number, cx: &mut Cx) {
        (0..count.0).for_each(|_| cx.emit(Item));
    }
}

#[reactor]
mod basin {
    #[state]
    pub struct Basin(pub u32);

    #[on]
    async fn item(basin: &mut Basin, _: super::Item, cx: &mut Cx) {
        for _ in 0..20 {
            cx.flush().await;
        }
        basin.0 += 1;
    }
}

#[test]
fn an_inline_call_handles_all_its_mail_however_often_handlers_yield() {
    #[wiring(inputs(Number))]
    struct Garden(fountain::Fountain, basin::Basin);

    let mut app = Garden(fountain::Fountain, basin::Basin(0)).inline().unwrap();
    app.fire(Number(60_000)).unwrap();
    assert_eq!(app.monitor().stats()[1].handled, 60_000);
}

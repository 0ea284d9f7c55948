//! What the system says of a reactor's thread.

use std::fs;
use std::path::{Path, PathBuf};
use std::time::Duration;

use eventwire::actor::Actor;
use eventwire::prelude::*;
use eventwire::wiring::{HasInput, SendWiring};
use eventwire_tests::{Log, eventually, with_watchdog};

use crate::common::Number;

#[reactor]
mod spy {
    use super::{Log, Number, PathBuf, fs};

    /// Logs the folder of its thread.
    #[state]
    #[derive(Clone, Default, Debug)]
    pub struct Spy(pub Log<PathBuf>);

    #[on(every_shard)]
    fn number(spy: &Spy, _: Number) {
        spy.0.push(fs::canonicalize("/proc/thread-self").unwrap());
    }
}

use self::spy::Spy;

#[wiring(inputs(Number))]
#[derive(Debug)]
struct One(Spy);

#[wiring(inputs(Number))]
#[derive(Debug)]
struct Apart {
    first: Spy,
    shards: Vec<Spy>,
}

#[wiring(inputs(Number), together)]
#[derive(Default, Debug)]
struct Together {
    first: Spy,
    second: Spy,
}

fn status(thread: &Path, name: &str) -> String {
    let text = fs::read_to_string(thread.join("status")).unwrap();
    text.lines().find_map(|line| line.strip_prefix(name)?.strip_prefix(':')).unwrap().trim().into()
}

fn cores_of(spy: &Spy) -> String {
    spy.0.wait_for(1);
    status(&spy.0.entries()[0], "Cpus_allowed_list")
}

/// The list of the cores that this process may use, and the first and the last of them.
fn allowed() -> (String, usize, usize) {
    let list = status("/proc/thread-self".as_ref(), "Cpus_allowed_list");
    let cores: Vec<_> = list.split(['-', ',']).map(|core| core.parse().unwrap()).collect();
    (list, cores[0], cores[cores.len() - 1])
}

/// Calls `look` with the thread of a wiring that has had events through a lane, and then gives it another.
fn when_idle<W: SendWiring + HasInput<Number>>(
    new: fn(Spy) -> W,
    threads: &Threads,
    look: fn(&Path),
) {
    let spy = Spy::default();
    let app = new(spy.clone()).spawn(threads.clone()).unwrap();
    let mut sender = app.sender();
    sender.fire_all_blocking((0..100).map(Number)).unwrap();
    spy.0.wait_for(100);
    look(&spy.0.entries()[0]);
    sender.fire_blocking(Number(0)).unwrap();
    spy.0.wait_for(101);
    app.fire_blocking(Number(0)).unwrap();
    spy.0.wait_for(102);
    assert!(app.shutdown_blocking().is_ok());
}

fn apart_and_together(threads: Threads, look: fn(&Path)) {
    with_watchdog(move || {
        when_idle(One, &threads, look);
        when_idle(|first| Together { first, second: Spy::default() }, &threads, look);
    });
}

/// Waits until the thread has kept `state` for a while.
fn stays(thread: &Path, state: char) {
    eventually(|| {
        let sleeps = status(thread, "voluntary_ctxt_switches");
        std::thread::sleep(Duration::from_millis(100));
        status(thread, "State").starts_with(state)
            && status(thread, "voluntary_ctxt_switches") == sleeps
    });
}

#[test]
fn an_idle_thread_sleeps() {
    apart_and_together(Threads::new(), |thread| stays(thread, 'S'));
}

#[test]
fn with_busy_poll_it_runs_on() {
    apart_and_together(Threads::new().busy_poll(), |thread| stays(thread, 'R'));
}

#[test]
fn a_pin_holds_for_a_field_or_a_shard_and_for_no_other() {
    let (all, first, last) = allowed();
    let spies = [(); 3].map(|()| Spy::default());
    let threads = Threads::new().pin("shards[1]", first).pin("shards", first).pin("shards", last);
    let app =
        Apart { first: spies[0].clone(), shards: spies[1..].to_vec() }.spawn(threads).unwrap();
    app.fire_blocking(Number(0)).unwrap();
    assert_eq!(spies.each_ref().map(cores_of), [all, last.to_string(), first.to_string()]);
}

#[test]
fn a_shared_thread_goes_by_any_field_and_an_actors_by_its_type() {
    let ((_, first, last), spies) = (allowed(), [(); 2].map(|()| Spy::default()));
    let app = Together { first: spies[0].clone(), second: Spy::default() };
    let app = app.spawn(Threads::new().pin("second", last)).unwrap();
    let actor =
        Actor::new().spawn_blocking(Threads::new().pin("Spy", first), spies[1].clone()).unwrap();
    app.fire_blocking(Number(0)).unwrap();
    actor.fire_blocking(Number(0)).unwrap();
    assert_eq!(spies.each_ref().map(cores_of), [last.to_string(), first.to_string()]);
}

#[test]
fn a_pin_that_cannot_hold_is_an_error_that_says_why() {
    let (_, first, last) = allowed();
    let error = |threads: Threads| Together::default().spawn(threads).unwrap_err().to_string();
    for core in [last + 4096, usize::MAX] {
        let text = error(Threads::new().pin("second", core));
        assert!(
            text.contains("second")
                && text.contains(&format!("core {core}: there is no such core")),
            "{text}"
        );
    }
    let text = error(Threads::new().pin("third", first));
    assert!(text.contains("third") && text.contains("`first`, `second`"), "{text}");
    let text = error(Threads::new().pin("first", first).pin("second", first + 1));
    assert!(text.contains("shares a thread with `first`"), "{text}");
    let sharded = Apart { first: Spy::default(), shards: vec![Spy::default()] };
    let text = sharded.spawn(Threads::new().pin("shards[1]", first)).unwrap_err().to_string();
    assert!(text.ends_with("there is `first`, `shards`, `shards[0]`"), "{text}");
    let actor = Actor::new().spawn_blocking(Threads::new().pin("spy", first), Spy::default());
    assert!(actor.unwrap_err().to_string().contains("`Spy`"));
}

#[reactor]
mod tidy {
    use super::{Log, Number};

    #[state]
    pub struct Tidy(pub Log<&'static str>);

    #[on]
    fn number(_: &Tidy, _: Number) {}

    #[on(stop)]
    fn stop(tidy: &Tidy) {
        tidy.0.push("stopped");
    }
}

#[test]
fn the_reactors_that_started_before_a_pin_failed_are_shut_down() {
    #[wiring(inputs(Number))]
    struct App(tidy::Tidy, Spy);

    let (log, threads) = (Log::default(), Threads::new().busy_poll().pin("1", usize::MAX));
    assert_eq!(
        App(tidy::Tidy(log.clone()), Spy::default()).spawn(threads).unwrap_err().reactor(),
        "1"
    );
    log.wait_for(1);
    assert_eq!(log.entries(), ["stopped"]);
}

#[reactor]
mod forker {
    use std::sync::Barrier;

    use eventwire::sync::ForkJoin;

    use super::{Log, Number, allowed};

    #[state]
    pub struct Forker(pub Log<String>);

    #[on]
    fn number(forker: &Forker, _: Number) {
        let both = Barrier::new(2);
        let note = |(): &()| {
            both.wait();
            forker.0.push(allowed().0);
        };
        assert!(ForkJoin::new().workers(2).map(&[(), ()], note).is_ok());
    }
}

#[test]
fn the_helper_of_a_pinned_handler_does_not_share_its_core() {
    #[wiring(inputs(Number))]
    struct App(forker::Forker);

    let ((all, first, _), log) = (allowed(), Log::default());
    let app = App(forker::Forker(log.clone())).spawn(Threads::new().pin("0", first)).unwrap();
    app.fire_blocking(Number(0)).unwrap();
    log.wait_for(2);
    assert!(log.entries().contains(&all) && log.entries().contains(&first.to_string()));
}

#[test]
fn threads_can_be_replaced_in_a_constant() {
    struct Options {
        threads: Threads,
        workers: usize,
    }

    const PLAIN: Options = Options { threads: Threads::new(), workers: 2 };
    const SPINNING: Options = Options { threads: Threads::new().busy_poll(), ..PLAIN };
    assert!(
        SPINNING.workers == 2
            && format!("{:?}", SPINNING.threads) != format!("{:?}", PLAIN.threads)
    );
}

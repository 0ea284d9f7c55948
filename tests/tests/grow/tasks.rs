//! A nested `together` wiring as one task among others.

use std::collections::HashSet;
use std::thread::{self, ThreadId};
use std::time::Duration;

use eventwire::event::NoReply;
use eventwire::prelude::*;
use eventwire_tests::{Latch, Log, Runner, on_every_executor, on_every_runner};

on_every_runner!(
    events_and_asks_cross_between_tasks_through_small_mailboxes,
    stop_hooks_run_upstream_first_across_tasks,
);
on_every_executor!(an_overdue_shutdown_names_the_reactor_within_the_task);

#[derive(Event)]
pub struct Order(#[event(key)] u32);

#[derive(Event)]
pub struct Parsed(#[event(key)] u32);

#[derive(Event)]
pub struct Priced(u32);

#[derive(Event)]
pub struct Filled(u32);

#[derive(Event)]
#[event(reply = u32)]
pub struct Count(#[event(key)] u32);

#[derive(Event)]
#[event(reply = u32)]
pub struct Audit(u32);

/// What each reactor notes of how it is run.
#[derive(Clone, Default)]
pub struct Notes {
    threads: HashSet<ThreadId>,
    thread_name: Option<String>,
    stops: Log<&'static str>,
}

impl Notes {
    fn note(&mut self) {
        self.threads.insert(thread::current().id());
        self.thread_name = thread::current().name().map(Into::into);
    }
}

#[reactor(emits(Parsed), asks(Count))]
mod parser {
    use super::*;

    #[state]
    pub struct Parser(pub Notes);

    #[on]
    fn order(parser: &mut Parser, order: Order, cx: &mut Cx) {
        parser.0.note();
        cx.emit(Parsed(order.0));
    }

    #[on]
    async fn audit(_: &Parser, audit: Audit, cx: &mut Cx) -> Result<u32, NoReply> {
        cx.ask(Count(audit.0)).await
    }

    #[on(stop)]
    fn stop(parser: &Parser, cx: &mut Cx) {
        parser.0.stops.push("parser");
        cx.emit(Parsed(0));
    }
}

#[reactor(emits(Priced))]
mod pricer {
    use super::*;

    #[state]
    pub struct Pricer(pub Notes, pub u32);

    #[on]
    fn parsed(pricer: &mut Pricer, parsed: Parsed, cx: &mut Cx) {
        pricer.0.note();
        pricer.1 += 1;
        cx.emit(Priced(parsed.0));
    }

    #[on]
    fn count(pricer: &Pricer, _: Count) -> u32 {
        pricer.1
    }
}

#[reactor(emits(Filled))]
mod book {
    use super::*;

    #[state]
    pub struct Book(pub Notes, pub Latch);

    #[on]
    async fn priced(book: &mut Book, priced: Priced, cx: &mut Cx) {
        book.0.note();
        book.1.wait().await;
        cx.emit(Filled(priced.0));
    }

    #[on(stop)]
    fn stop(book: &Book, cx: &mut Cx) {
        book.0.stops.push("book");
        cx.emit(Filled(0));
    }
}

#[reactor]
mod ledger {
    use super::*;

    #[state]
    pub struct Ledger(pub Notes, pub Vec<u32>);

    #[on]
    fn filled(ledger: &mut Ledger, filled: Filled) {
        ledger.0.note();
        ledger.1.push(filled.0);
    }

    #[on(stop)]
    fn stop(ledger: &Ledger) {
        ledger.0.stops.push("ledger");
    }
}

#[wiring(inputs(Parsed, Count), outputs(Filled), together, capacity = 2)]
struct Core {
    pricer: pricer::Pricer,
    book: book::Book,
}

#[wiring(inputs(Order, Audit), capacity = 1)]
struct Exchange {
    ledger: ledger::Ledger,
    cores: Vec<Core>,
    parser: parser::Parser,
}

fn exchange(cores: usize, notes: &Notes, latch: &Latch) -> Exchange {
    let core = |_| Core {
        pricer: pricer::Pricer(notes.clone(), 0),
        book: book::Book(notes.clone(), latch.clone()),
    };
    Exchange {
        ledger: ledger::Ledger(notes.clone(), Vec::new()),
        cores: (0..cores).map(core).collect(),
        parser: parser::Parser(notes.clone()),
    }
}

fn events_and_asks_cross_between_tasks_through_small_mailboxes(runner: Runner) {
    let mut app = runner.start(exchange(3, &Notes::default(), &Latch::opened()));
    (0..500).for_each(|_| app.fire(Order(7)).unwrap());
    assert_eq!(app.ask(Audit(7)).unwrap(), 500);
    (1..=500).for_each(|key| app.fire(Order(key)).unwrap());
    let filled = app.shutdown().unwrap().ledger.1;
    assert_eq!((filled.len(), filled.iter().sum()), (1000 + 1 + 3, 500 * 7 + 500 * 501 / 2));
}

fn stop_hooks_run_upstream_first_across_tasks(runner: Runner) {
    let notes = Notes::default();
    let end = runner.start(exchange(2, &notes, &Latch::opened())).shutdown().unwrap();
    assert_eq!(notes.stops.entries(), ["parser", "book", "book", "ledger"]);
    assert_eq!(end.ledger.1, [0; 3]);
}

fn an_overdue_shutdown_names_the_reactor_within_the_task(runner: Runner) {
    let app = runner.spawn(exchange(1, &Notes::default(), &Latch::default()));
    app.fire_blocking(Order(1)).unwrap();
    let monitor = app.monitor();
    eventwire_tests::eventually(|| monitor.stats()[2].handled == 1);
    let error = app.shutdown_timeout_blocking(Duration::from_millis(50)).err().unwrap();
    assert_eq!(error.failure().unwrap().reactor(), "cores[0].book");
}

#[test]
fn each_together_wiring_has_one_thread_under_its_name() {
    let app = exchange(2, &Notes::default(), &Latch::opened()).spawn(Threads::new()).unwrap();
    (0..50).for_each(|key| app.fire_blocking(Order(key)).unwrap());
    let Exchange { ledger, cores, parser } = app.shutdown_blocking().unwrap();
    let mut threads = &ledger.0.threads | &parser.0.threads;
    for (index, Core { pricer, book }) in cores.into_iter().enumerate() {
        assert_eq!(pricer.0.threads, book.0.threads);
        assert!(book.0.thread_name.unwrap().ends_with(&format!("cores[{index}]")));
        threads.extend(book.0.threads);
    }
    assert_eq!(threads.len(), 4);
}

#[test]
fn a_pin_may_name_a_nested_wiring_but_not_part_its_reactors() {
    let start = |threads| exchange(2, &Notes::default(), &Latch::opened()).spawn(threads);
    start(Threads::new().pin("cores[1]", 0)).unwrap().shutdown_blocking().unwrap();
    let apart = Threads::new().pin("cores[1].pricer", 0).pin("cores[1].book", 1);
    assert_eq!(start(apart).unwrap_err().reactor(), "cores[1].book");
}

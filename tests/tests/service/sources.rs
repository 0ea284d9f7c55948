use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::SeqCst};

use eventwire::event::{Answer, Responder};
use eventwire::future::Promise;
use eventwire::prelude::*;
use eventwire::stream::Observable;
use eventwire::time;
use eventwire::wiring::DeliveryErrorKind;
use eventwire_tests::{Latch, Log, Runner, eventually, on_every_executor, on_every_runner};
use futures::{FutureExt, StreamExt, stream};

use crate::{Number, ms};

on_every_runner!(
    a_stream_feeds_a_reactor_in_order,
    a_source_is_read_only_as_fast_as_it_is_handled,
    a_future_gives_its_value_or_its_error,
    an_observable_gives_its_changes,
    a_source_is_detached_at_shutdown_or_when_cancelled,
    background_work_does_not_hold_up_the_mailbox,
    shutdown_waits_for_background_work,
    a_source_that_panics_is_a_failure,
    work_that_has_panicked_is_forgotten,
    a_stream_feeds_a_wiring,
    a_request_is_answered_by_a_later_event,
    a_dropped_responder_gives_its_asker_an_error,
    a_request_is_passed_on_without_waiting,
);
on_every_executor!(
    feeding_a_wiring_ends_at_its_shutdown,
    an_endless_source_starves_neither_mail_nor_shutdown,
);

#[derive(Event)]
pub struct Trouble(u32);

#[derive(Event)]
#[event(reply = ())]
pub struct Do(Box<dyn FnOnce(&mut sink::Cx) + Send>);

fn doing<T>(work: impl FnOnce(&mut sink::Cx) -> T + Send + 'static) -> Do {
    Do(Box::new(|cx| drop(work(cx))))
}

#[reactor(own(Number, Trouble))]
pub mod sink {
    use super::{Do, Latch, Log, Number, Trouble};

    #[state]
    pub struct Sink(pub Log<u32>, pub Latch);

    #[on]
    fn work(_: &Sink, work: Do, cx: &mut Cx) {
        work.0(cx);
    }

    #[on]
    async fn number(sink: &Sink, number: Number) {
        sink.0.push(number.0);
        sink.1.wait().await;
    }

    #[on]
    fn trouble(sink: &Sink, trouble: Trouble) {
        sink.0.push(1000 + trouble.0);
    }
}

#[wiring(inputs(Do, Number), capacity = 4)]
struct Drain(sink::Sink);

fn drain() -> (Drain, Log<u32>) {
    let seen = Log::default();
    (Drain(sink::Sink(seen.clone(), Latch::opened())), seen)
}

fn a_stream_feeds_a_reactor_in_order(runner: Runner) {
    let (drain, seen) = drain();
    let mut app = runner.start(drain);
    app.ask(doing(|cx| cx.attach(stream::iter(0..500).map(Number)))).unwrap();
    app.until(|| seen.entries().len() == 500);
    assert!(seen.entries().into_iter().eq(0..500));
}

fn a_source_is_read_only_as_fast_as_it_is_handled(runner: Runner) {
    let (seen, latch, taken) = (Log::default(), Latch::default(), Arc::new(AtomicU32::new(0)));
    let mut app = runner.start(Drain(sink::Sink(seen.clone(), latch.clone())));
    let counter = taken.clone();
    let source = stream::repeat_with(move || Number(counter.fetch_add(1, SeqCst))).take(50);
    app.ask(doing(|cx| cx.attach(source))).unwrap();
    app.until(|| !seen.entries().is_empty());
    assert_eq!(taken.load(SeqCst), 1);
    latch.open();
    app.until(|| seen.entries().len() == 50);
}

fn a_future_gives_its_value_or_its_error(runner: Runner) {
    let (drain, seen) = drain();
    let mut app = runner.start(drain);
    for (count, result) in [(1, Ok(7)), (2, Err(8))] {
        let (completer, promise) = Promise::<u32, u32>::pending();
        let events = async {
            promise.await.map(Number).map_err(|error| Trouble(error.into_error().unwrap()))
        };
        app.ask(doing(|cx| cx.attach_results(events.into_stream()))).unwrap();
        completer.complete_with(result);
        app.until(|| seen.entries().len() == count);
    }
    assert_eq!(seen.entries(), [7, 1008]);
}

fn an_observable_gives_its_changes(runner: Runner) {
    let ((drain, seen), level) = (drain(), Observable::new(0));
    let (mut app, changes) = (runner.start(drain), level.changes().subscribe());
    app.ask(doing(|cx| cx.attach(changes.map(Number)))).unwrap();
    (1..=3).for_each(|value| level.set(value));
    app.until(|| seen.entries().len() == 3);
    assert_eq!(seen.entries(), [1, 2, 3]);
}

fn a_source_is_detached_at_shutdown_or_when_cancelled(runner: Runner) {
    let mut app = runner.start(drain().0);
    let [(kept, first), (cancelled, second)] =
        [(); 2].map(|()| futures::channel::mpsc::unbounded::<Number>());
    let attach = doing(|cx| {
        cx.attach(first);
        let second = cx.attach(second);
        assert!(cx.cancel(second));
    });
    app.ask(attach).unwrap();
    app.until(|| cancelled.is_closed());
    assert!(!kept.is_closed());
    app.shutdown().unwrap();
    assert!(kept.is_closed());
}

fn background_work_does_not_hold_up_the_mailbox(runner: Runner) {
    let ((drain, seen), latch) = (drain(), Latch::default());
    let (mut app, work) = (runner.start(drain), latch.wait().map(|()| Number(2)));
    app.ask(doing(|cx| cx.spawn(work))).unwrap();
    app.fire(Number(1)).unwrap();
    app.until(|| seen.entries() == [1]);
    latch.open();
    app.until(|| seen.entries() == [1, 2]);
}

fn shutdown_waits_for_background_work(runner: Runner) {
    let (drain, seen) = drain();
    let mut app = runner.start(drain);
    let work = async {
        time::sleep(ms(20)).await;
        Number(1)
    };
    app.ask(doing(|cx| cx.spawn(work))).unwrap();
    app.shutdown().unwrap();
    assert_eq!(seen.entries(), [1]);
}

fn a_source_that_panics_is_a_failure(runner: Runner) {
    let mut app = runner.start(drain().0);
    let source = stream::repeat_with(|| -> Number { panic!("dry") });
    app.ask(doing(|cx| cx.attach(source))).unwrap();
    assert!(app.ended().wait().unwrap_err().to_string().ends_with("dry"));
    assert_eq!(app.shutdown_error().to_string(), "reactor `0` failed: panicked: dry");
}

fn work_that_has_panicked_is_forgotten(runner: Runner) {
    #[wiring(inputs(Do, Number))]
    struct Resuming(#[supervise(Supervision::resume())] sink::Sink);

    let (mut app, names) = (runner.start(Resuming(drain().0.0)), Log::default());
    let (work, kept) = (futures::future::lazy(|_| -> Number { panic!("dry") }), names.clone());
    app.ask(doing(move |cx| kept.push(cx.spawn(work)))).unwrap();
    let monitor = app.monitor();
    app.until(|| monitor.recent_failures().len() == 1);
    app.ask(doing(move |cx| assert!(!cx.cancel(names.entries()[0])))).unwrap();
}

fn a_stream_feeds_a_wiring(runner: Runner) {
    let (drain, seen) = drain();
    let mut app = runner.start(drain);
    app.feed(stream::iter(0..100).map(Number)).unwrap();
    app.feed(async { Number(100) }.into_stream()).unwrap();
    app.shutdown().unwrap();
    assert!(seen.entries().into_iter().eq(0..=100));
}

fn feeding_a_wiring_ends_at_its_shutdown(runner: Runner) {
    let (drain, seen) = drain();
    let app = runner.spawn(drain);
    std::thread::scope(|scope| {
        let source = stream::iter([Number(1)]).chain(stream::pending());
        let feeder = scope.spawn(|| app.feed_blocking(source));
        seen.wait_for(1);
        app.shutdown_blocking().unwrap();
        feeder.join().unwrap().unwrap();
    });
}

fn an_endless_source_starves_neither_mail_nor_shutdown(runner: Runner) {
    let app = runner.spawn(drain().0);
    app.ask_blocking(doing(|cx| cx.attach(stream::repeat(Number(0))))).unwrap();
    eventually(|| app.monitor().stats()[0].handled > 1000);
    app.ask_blocking(doing(|_| ())).unwrap();
    app.shutdown_blocking().unwrap();
}

/// Is answered with the next `Number`, or not at all if that is zero.
#[derive(Event, Debug)]
#[event(reply = u32)]
pub struct Next;

/// Is passed on as `Next`, with this `Number` after it.
#[derive(Event, Debug)]
#[event(reply = u32)]
pub struct Echo(u32);

#[reactor(emits(Number), asks(Next))]
pub mod front {
    use super::{Answer, Echo, Next, Number};

    #[state]
    #[derive(Default)]
    pub struct Front;

    #[on]
    fn echo(_: &Front, echo: Echo, cx: &mut Cx) -> Answer<u32> {
        let answer = cx.ask(Next);
        cx.emit(Number(echo.0));
        answer
    }
}

#[reactor]
pub mod back {
    use super::{Answer, Next, Number, Responder};

    #[state]
    #[derive(Default)]
    pub struct Back(Vec<Responder<u32>>);

    #[on]
    fn next(back: &mut Back, _: Next) -> Answer<u32> {
        let (responder, answer) = Responder::channel();
        back.0.push(responder);
        answer
    }

    #[on]
    fn number(back: &mut Back, Number(number): Number) {
        back.0.drain(..).filter(|_| number > 0).for_each(|responder| responder.send(number));
    }
}

#[wiring(inputs(Echo))]
#[derive(Default)]
struct Office(front::Front, back::Back);

fn a_request_is_answered_by_a_later_event(runner: Runner) {
    assert_eq!(runner.start(Office::default()).ask(Echo(4)).unwrap(), 4);
}

fn a_dropped_responder_gives_its_asker_an_error(runner: Runner) {
    let error = runner.start(Office::default()).ask(Echo(0)).unwrap_err();
    assert_eq!(error.kind(), DeliveryErrorKind::Unhandled);
}

fn a_request_is_passed_on_without_waiting(runner: Runner) {
    let mut app = runner.start(Office::default());
    (1..200).for_each(|number| assert_eq!(app.ask(Echo(number)).unwrap(), number));
    app.shutdown().unwrap();
}

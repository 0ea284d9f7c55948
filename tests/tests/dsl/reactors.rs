//! The shapes that handlers may have, and the inline runner's own rules.

use std::cell::RefCell;
use std::rc::Rc;

use eventwire::prelude::*;
use eventwire_renamed::{Cooked, Ordered, Stock, kitchen, pantry};
use eventwire_tests::{Latch, Runner, on_every_runner, with_watchdog};

on_every_runner!(handlers_take_many_shapes, reactors_may_come_from_another_crate);

#[derive(Event)]
pub struct Text(String);

#[derive(Event)]
#[event(reply = usize)]
pub struct Length(String);

#[derive(Event)]
#[event(reply = Result<u8, String>)]
pub struct Parse(&'static str);

#[derive(Event)]
#[event(reply = ())]
pub struct Ping;

#[reactor]
mod shapes {
    use super::{Length, Parse, Ping, Text};

    #[state]
    pub enum Shapes {
        Empty,
        Holding(String),
    }

    const LONGEST: usize = 10;

    fn checked(len: usize) -> Result<usize, String> {
        if len <= LONGEST { Ok(len) } else { Err(format!("{len} is too long")) }
    }

    #[on]
    pub fn text(state: &mut Shapes, text: &mut Text) {
        *state = Shapes::Holding(std::mem::take(&mut text.0));
    }

    /// The error fails the reactor.
    #[on]
    async fn length(_: &Shapes, Length(text): &Length) -> Result<usize, String> {
        std::future::ready(checked(text.len())).await
    }

    /// The error is part of the reply.
    #[on]
    fn parse(_: &Shapes, parse: Parse, _: &mut Cx) -> Result<u8, String> {
        parse.0.parse().map_err(|_| "no number".into())
    }

    #[on]
    fn r#loop(_: &Shapes, _: Ping) {}
}

fn handlers_take_many_shapes(runner: Runner) {
    #[wiring(inputs(Text, Length, Parse, Ping))]
    struct App {
        r#type: shapes::Shapes,
    }

    let mut app = runner.start(App { r#type: shapes::Shapes::Empty });
    app.fire(Text("kept".into())).unwrap();
    app.ask(Ping).unwrap();
    assert_eq!(app.ask(Parse("x")).unwrap(), Err("no number".into()));
    assert_eq!(app.ask(Parse("7")).unwrap(), Ok(7));
    assert_eq!(app.ask(Length("four".into())).unwrap(), 4);
    let error = app.ask(Length("x".repeat(11))).unwrap_err();
    assert_eq!(error.to_string(), "reactor `type` failed on `Length`: 11 is too long");
    let state = app.shutdown_error().into_states().unwrap().r#type;
    assert!(matches!(state, shapes::Shapes::Holding(text) if text == "kept"));
}

#[test]
fn a_handler_stays_an_ordinary_function() {
    let mut state = shapes::Shapes::Empty;
    shapes::text(&mut state, &mut Text("direct".into()));
    assert!(matches!(state, shapes::Shapes::Holding(text) if text == "direct"));
}

#[reactor]
mod waiter {
    #[state]
    pub struct Waiter(pub Vec<super::Cooked>);

    #[on]
    fn cooked(waiter: &mut Waiter, cooked: super::Cooked) {
        waiter.0.push(cooked);
    }
}

fn reactors_may_come_from_another_crate(runner: Runner) {
    #[wiring(inputs(Ordered, Stock))]
    struct Diner(kitchen::Kitchen, pantry::Pantry, waiter::Waiter);

    let mut app = runner.start(Diner(kitchen::Kitchen, pantry::Pantry(4), waiter::Waiter(vec![])));
    app.fire(Ordered::decode(b"\x19\x00").unwrap()).unwrap();
    assert_eq!(app.ask(Stock).unwrap(), 3);
    assert_eq!(app.shutdown().unwrap().2.0, [Cooked::Tray(3)]);
}

type Trace = Rc<RefCell<Vec<String>>>;

#[derive(Event, Clone)]
pub struct Wave<const N: u8>;

#[reactor(emits(Wave<1>))]
mod first {
    use super::{Trace, Wave};

    #[state]
    pub struct First(pub Trace, pub &'static str);

    #[on]
    fn zero(first: &First, _: Wave<0>, cx: &mut Cx) {
        first.0.borrow_mut().push(format!("{}0", first.1));
        cx.emit(Wave::<1>);
    }
}

#[reactor(local)]
mod second {
    use super::{Latch, Trace, Wave};

    #[state]
    pub struct Second(pub Trace, pub &'static str, pub Latch);

    #[on]
    async fn one(second: &Second, _: Wave<1>) {
        let held_across_a_wait = second.0.clone();
        second.2.wait().await;
        held_across_a_wait.borrow_mut().push(format!("{}1", second.1));
    }
}

#[wiring(inputs(Wave<0>))]
struct Waves(second::Second, first::First, second::Second, first::First);

fn waves(trace: &Trace, latch: &Latch) -> Waves {
    let second = |name| second::Second(trace.clone(), name, latch.clone());
    let first = |name| first::First(trace.clone(), name);
    Waves(second("a"), first("b"), second("c"), first("d"))
}

#[test]
fn inline_fans_out_in_field_order_and_needs_no_send() {
    let trace = Trace::default();
    let mut app = waves(&trace, &Latch::opened()).inline().unwrap();
    app.fire(Wave::<0>).unwrap();
    assert_eq!(*trace.borrow(), ["b0", "d0", "a1", "c1", "a1", "c1"]);
}

#[test]
fn inline_settles_when_another_thread_wakes_a_handler() {
    with_watchdog(|| {
        let (trace, latch) = (Trace::default(), Latch::default());
        let mut app = waves(&trace, &latch).inline().unwrap();
        app.fire(Wave::<0>).unwrap();
        assert_eq!(*trace.borrow(), ["b0", "d0"]);
        std::thread::spawn(move || latch.open());
        app.settle().unwrap();
        assert_eq!(trace.borrow().len(), 6);
    });
}

//! `#[receives_from(..)]`: one type of reactor or wiring in several roles.

use eventwire::event::Answer;
use eventwire::prelude::*;
use eventwire_tests::{Runner, on_every_runner};

on_every_runner!(
    an_event_that_is_not_clone_passes_two_of_one_type,
    an_output_takes_only_from_its_senders,
    one_type_of_wiring_serves_twice_in_a_row,
    one_type_answers_in_two_roles,
    a_sender_may_be_listed_for_some_of_its_events,
);

#[derive(Event, Debug, PartialEq)]
pub struct Call(u32);

#[reactor(emits(Call))]
mod filter {
    use super::*;

    /// Passes on the multiples of its number, and counts all that it gets.
    #[state]
    pub struct Filter(pub u32, pub u32);

    #[on]
    fn call(filter: &mut Filter, call: Call, cx: &mut Cx) {
        filter.1 += 1;
        if call.0.is_multiple_of(filter.0) {
            cx.emit(call);
        }
    }
}

#[reactor]
mod backend {
    #[state]
    pub struct Backend(pub Vec<u32>);

    #[on]
    fn call(backend: &mut Backend, call: super::Call) {
        backend.0.push(call.0);
    }
}

use filter::Filter;

fn an_event_that_is_not_clone_passes_two_of_one_type(runner: Runner) {
    #[wiring(inputs(Call), together)]
    struct Gateway {
        #[receives_from(inner)]
        backend: backend::Backend,
        #[receives_from(outer)]
        inner: Filter,
        #[receives_from(inputs)]
        outer: Filter,
    }

    let gateway =
        Gateway { backend: backend::Backend(Vec::new()), inner: Filter(3, 0), outer: Filter(2, 0) };
    let mut gateway = runner.start(gateway);
    (1..=12).for_each(|number| gateway.fire(Call(number)).unwrap());
    let end = gateway.shutdown().unwrap();
    assert_eq!((end.outer.1, end.inner.1, end.backend.0), (12, 6, vec![6, 12]));
}

#[wiring(inputs(Call), outputs(#[receives_from(1)] Call))]
struct Sieve(#[receives_from(inputs)] Filter, #[receives_from(0)] Filter);

fn an_output_takes_only_from_its_senders(runner: Runner) {
    let mut sieve = runner.start(Sieve(Filter(2, 0), Filter(3, 0)));
    let mut calls = sieve.subscribe::<Call>();
    let monitor = sieve.monitor();
    (1..=12).for_each(|number| sieve.fire(Call(number)).unwrap());
    sieve.shutdown().unwrap();
    assert_eq!(std::iter::from_fn(|| calls.try_recv()).collect::<Vec<_>>(), [Call(6), Call(12)]);
    assert_eq!(monitor.losses(), []);
}

fn one_type_of_wiring_serves_twice_in_a_row(runner: Runner) {
    #[wiring(inputs(Call))]
    struct Gateway {
        #[receives_from(inputs)]
        first: Sieve,
        #[receives_from(first)]
        second: Sieve,
        #[receives_from(second)]
        backend: backend::Backend,
    }

    let (first, second) = (Sieve(Filter(2, 0), Filter(3, 0)), Sieve(Filter(5, 0), Filter(7, 0)));
    let mut gateway =
        runner.start(Gateway { first, second, backend: backend::Backend(Vec::new()) });
    (1..=420).for_each(|number| gateway.fire(Call(number)).unwrap());
    let end = gateway.shutdown().unwrap();
    assert_eq!((end.second.0.1, end.backend.0), (70, vec![210, 420]));
}

#[derive(Event)]
#[event(reply = &'static str)]
pub struct Get;

#[derive(Event)]
#[event(reply = &'static str)]
pub struct GetThrough;

#[reactor]
mod store {
    #[state]
    pub struct Store(pub &'static str);

    #[on]
    fn get(store: &Store, _: super::Get) -> &'static str {
        store.0
    }
}

#[reactor(asks(Get))]
mod proxy {
    use super::*;

    #[state]
    pub struct Proxy;

    #[on]
    fn get(_: &Proxy, _: GetThrough, cx: &mut Cx) -> Answer<&'static str> {
        cx.ask(Get)
    }
}

fn one_type_answers_in_two_roles(runner: Runner) {
    #[wiring(inputs(Get, GetThrough))]
    struct App {
        #[receives_from(inputs)]
        public: store::Store,
        #[receives_from(proxy)]
        private: store::Store,
        proxy: proxy::Proxy,
    }

    let (public, private) = (store::Store("public"), store::Store("private"));
    let mut app = runner.start(App { public, private, proxy: proxy::Proxy });
    assert_eq!((app.ask(Get).unwrap(), app.ask(GetThrough).unwrap()), ("public", "private"));
}

#[derive(Event)]
pub struct Close;

#[reactor]
mod till {
    use super::*;

    #[state]
    #[derive(Default)]
    pub struct Till(pub Vec<Option<u32>>);

    #[on]
    fn call(till: &mut Till, call: Call) {
        till.0.push(Some(call.0));
    }

    #[on]
    fn close(till: &mut Till, _: Close) {
        till.0.push(None);
    }
}

fn a_sender_may_be_listed_for_some_of_its_events(runner: Runner) {
    #[wiring(inputs(Call, Close))]
    struct Shop {
        #[receives_from(inputs)]
        filter: Filter,
        #[receives_from(filter, inputs(Close))]
        till: till::Till,
    }

    let mut shop = runner.start(Shop { filter: Filter(2, 0), till: till::Till::default() });
    shop.fire(Close).unwrap();
    (1..=4).for_each(|number| shop.fire(Call(number)).unwrap());
    assert_eq!(shop.shutdown().unwrap().till.0, [None, Some(2), Some(4)]);
}

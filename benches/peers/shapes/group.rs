//! The shapes on one thread, beside plain code that passes each value through `black_box`.
//!
//! A `together` wiring has a thread of its own, and gets its inputs through a `sender`.

use std::hint::black_box;
use std::sync::mpsc::{self, Receiver};

use ::eventwire::prelude::*;
use ::eventwire::wiring::{HasInput, SendWiring};

use super::eventwire::{At, Relay, Sink, on};
use super::{Actors, HOPS, Item, Report, Role, SLOTS, SMALL, flood, for_each_peer, rally, sinks};
use crate::suite::{Suite, Work};

const EVENTS: u64 = 32_000;
const SUM: u64 = EVENTS * (EVENTS - 1) / 2;

/// The least that a stage can do.
#[derive(Event)]
pub struct Bare<const STAGE: usize>(u64);

#[reactor(emits(Bare<TO>))]
mod pass {
    use super::{Bare, black_box};

    #[state]
    pub struct Pass<const FROM: usize, const TO: usize>;

    #[on]
    fn bare<const FROM: usize, const TO: usize>(
        _: &Pass<FROM, TO>,
        bare: Bare<FROM>,
        cx: &mut Cx<FROM, TO>,
    ) {
        cx.emit(Bare::<TO>(black_box(bare.0)));
    }
}

#[reactor]
mod last {
    use super::{Bare, Item, Role, SMALL};

    #[state]
    pub struct Last(pub(super) Role);

    #[on]
    fn bare(last: &mut Last, bare: Bare<9>) {
        last.0.play(Item::<SMALL>::new(bare.0));
    }
}

use self::pass::Pass;

#[wiring(inputs(Bare<0>), capacity = SLOTS, together)]
#[rustfmt::skip]
struct Stages(
    Pass<0, 1>, Pass<1, 2>, Pass<2, 3>, Pass<3, 4>, Pass<4, 5>,
    Pass<5, 6>, Pass<6, 7>, Pass<7, 8>, Pass<8, 9>, last::Last,
);

#[wiring(inputs(Bare<A>), outputs(#[receives_from(2)] Bare<D>), capacity = SLOTS)]
struct Three<const A: usize, const B: usize, const C: usize, const D: usize>(
    #[receives_from(inputs)] Pass<A, B>,
    Pass<B, C>,
    Pass<C, D>,
);

impl<const A: usize, const B: usize, const C: usize, const D: usize> Three<A, B, C, D> {
    const NEW: Self = Self(Pass, Pass, Pass);
}

#[wiring(inputs(Bare<0>), capacity = SLOTS, together)]
struct Nested(Three<0, 1, 2, 3>, Three<3, 4, 5, 6>, Three<6, 7, 8, 9>, last::Last);

/// Each type of event passes three times, so that its type does not tell where it goes.
#[wiring(inputs(Bare<9>), capacity = SLOTS, together)]
struct Repeated(
    #[receives_from(inputs)] Three<9, 1, 2, 9>,
    #[receives_from(0)] Three<9, 1, 2, 9>,
    #[receives_from(1)] Three<9, 1, 2, 9>,
    #[receives_from(2)] last::Last,
);

#[wiring(inputs(At<0>), capacity = SLOTS, together)]
#[rustfmt::skip]
struct FanOut(Relay<0, 1>, Sink<1>, Sink<1>, Sink<1>, Sink<1>, Sink<1>, Sink<1>, Sink<1>, Sink<1>);

#[wiring(inputs(At<0>), feedback(At<0>), capacity = SLOTS, together)]
struct PingPong(Relay<0, 1>, Relay<1, 0>);

/// One iteration gives `send` the `numbers`, and then each of `reporters` must report `sum`.
struct Case<'a> {
    numbers: std::ops::Range<u64>,
    reporters: usize,
    sum: u64,
    reports: &'a Receiver<Report>,
}

impl Case<'_> {
    fn run(&self, work: &mut Work<'_>, name: &str, mut send: impl FnMut(u64)) {
        work.bench(name, |bencher| {
            bencher.iter(|| {
                self.numbers.clone().for_each(|number| send(black_box(number)));
                (0..self.reporters)
                    .for_each(|_| assert_eq!(self.reports.recv().unwrap().sum, self.sum));
            });
        });
    }

    fn run_ours<W: SendWiring + HasInput<E>, E: Event + ::eventwire::event::Fireable>(
        &self,
        work: &mut Work<'_>,
        wiring: impl Fn() -> W,
        input: impl Fn(u64) -> E,
    ) {
        let mut inline = wiring().inline().unwrap();
        // The wiring is hidden, so that its checks cannot be lifted out of the loop.
        self.run(work, "eventwire, inline", |number| {
            assert!(black_box(&mut inline).fire(input(number)).is_ok());
        });
        let mut sender = wiring().spawn(Threads::new()).unwrap().sender();
        self.run(work, "eventwire, `together`", |number| {
            assert!(sender.fire_blocking(input(number)).is_ok());
        });
    }
}

pub(crate) fn all(suite: &mut Suite) {
    let (reporter, reports) = mpsc::channel();
    let sink = || Role::sink(EVENTS, reporter.clone());
    let item = Item::<SMALL>::new;

    let work = &mut suite.work("ten stages", EVENTS);
    let case = Case { numbers: 0..EVENTS, reporters: 1, sum: SUM, reports: &reports };
    case.run_ours(
        work,
        || Stages(Pass, Pass, Pass, Pass, Pass, Pass, Pass, Pass, Pass, last::Last(sink())),
        Bare::<0>,
    );
    let mut nested =
        Nested(Three::NEW, Three::NEW, Three::NEW, last::Last(sink())).inline().unwrap();
    case.run(work, "eventwire, inline, nested", |number| {
        assert!(black_box(&mut nested).fire(Bare(number)).is_ok());
    });
    let mut repeated =
        Repeated(Three::NEW, Three::NEW, Three::NEW, last::Last(sink())).inline().unwrap();
    case.run(work, "eventwire, inline, one wiring three times", |number| {
        assert!(black_box(&mut repeated).fire(Bare(number)).is_ok());
    });
    let mut last = sink();
    case.run(work, "plain code", |number| {
        _ = last.play(item((0..9).fold(number, |number, _| black_box(number))));
    });
    for_each_peer!(1, |name, library, runtime| {
        let ([sink], reports) = sinks(EVENTS);
        flood((work, name, runtime), &library.pipeline(sink), (1, EVENTS), (1, &reports));
    });

    let (work, case) = (&mut suite.work("fan-out to eight", EVENTS), Case { reporters: 8, ..case });
    let next = || Sink(sink());
    let fan_out = || FanOut(on(), next(), next(), next(), next(), next(), next(), next(), next());
    case.run_ours(work, fan_out, |number| At::<0>(item(number)));
    let mut all = [(); 8].map(|()| sink());
    case.run(work, "plain code", |number| {
        all.iter_mut().for_each(|sink| _ = sink.play(item(black_box(number))));
    });
    for_each_peer!(1, |name, library, runtime| {
        let (sinks, reports) = sinks(EVENTS);
        flood((work, name, runtime), &library.fan_out(sinks), (1, EVENTS), (8, &reports));
    });

    let work = &mut suite.work("ping-pong", HOPS);
    let (case, player) =
        (Case { numbers: HOPS..HOPS + 1, reporters: 1, sum: HOPS, ..case }, || {
            Role::Bounce(reporter.clone())
        });
    case.run_ours(work, || PingPong(Relay(player()), Relay(player())), |hops| At::<0>(item(hops)));
    let [mut first, mut second] = [player(), player()];
    case.run(work, "plain code", |hops| {
        let mut ball = Some(item(hops));
        while let Some(served) = ball {
            ball =
                first.play(black_box(served)).and_then(|returned| second.play(black_box(returned)));
        }
    });
    for_each_peer!(1, |name, library, runtime| rally(
        work,
        name,
        runtime,
        &library.ping_pong([player(), player()]),
        &reports
    ));
}

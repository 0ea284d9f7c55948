//! The work that is timed. Each case gives the nanoseconds for one event, and checks that all have arrived.

use std::error::Error;
use std::time::Instant;

use eventwire::prelude::*;

type Timed = Result<f64, Box<dyn Error>>;

pub(crate) const ALL: [(&str, fn() -> Timed); 5] = [
    ("one producer, `sender`", through_a_sender),
    ("one producer, `Handle`", through_a_handle),
    ("one task to another", between_tasks),
    ("ask between threads", ask),
    ("two hops, inline", inline),
];

const EVENTS: u32 = 4_000_000;
const ASKS: u32 = 100_000;

#[derive(Event)]
pub struct Add(u64);

#[derive(Event)]
pub struct Pass(u64);

#[derive(Event)]
#[event(reply = u64)]
pub struct Total;

#[reactor]
mod sum {
    #[state]
    pub struct Sum(pub u64);

    #[on]
    fn add(sum: &mut Sum, add: super::Add) {
        sum.0 += std::hint::black_box(add.0);
    }

    #[on(optional)]
    fn total(sum: &Sum, _: super::Total) -> u64 {
        sum.0
    }
}

#[reactor(emits(Add))]
mod relay {
    use super::{Add, Pass};

    #[state]
    pub struct Relay;

    #[on]
    fn pass(_: &Relay, pass: Pass, cx: &mut Cx) {
        cx.emit(Add(std::hint::black_box(pass.0)));
    }
}

#[wiring(inputs(Add, Total))]
struct Adding(sum::Sum);

#[wiring(inputs(Pass))]
struct Passing(relay::Relay, sum::Sum);

/// `work` returns the sum of the ones that it has sent.
fn time(events: u32, work: impl FnOnce() -> Result<u64, Box<dyn Error>>) -> Timed {
    let began = Instant::now();
    assert_eq!(work()?, u64::from(events));
    Ok(began.elapsed().as_secs_f64() * 1e9 / f64::from(events))
}

fn through_a_sender() -> Timed {
    let app = Adding(sum::Sum(0)).spawn(Threads::new())?;
    let mut sender = app.sender();
    time(EVENTS, || {
        (0..EVENTS).try_for_each(|_| sender.fire_blocking(Add(1)))?;
        Ok(app.ask_blocking(Total)?)
    })
}

fn through_a_handle() -> Timed {
    let app = Adding(sum::Sum(0)).spawn(Threads::new())?;
    time(EVENTS, || {
        (0..EVENTS).try_for_each(|_| app.fire_blocking(Add(1)))?;
        Ok(app.ask_blocking(Total)?)
    })
}

fn between_tasks() -> Timed {
    let runtime = tokio::runtime::Builder::new_multi_thread().worker_threads(2).build()?;
    let app = Adding(sum::Sum(0)).spawn(Tokio::from(&runtime))?;
    let send = async move {
        for _ in 0..EVENTS {
            app.fire(Add(1)).await.ok()?;
        }
        app.ask(Total).await.ok()
    };
    time(EVENTS, || Ok(runtime.block_on(runtime.spawn(send))?.ok_or("the wiring has stopped")?))
}

fn ask() -> Timed {
    let app = Adding(sum::Sum(1)).spawn(Threads::new())?;
    time(ASKS, || Ok((0..ASKS).map(|_| app.ask_blocking(Total)).sum::<Result<_, _>>()?))
}

fn inline() -> Timed {
    let mut app = Passing(relay::Relay, sum::Sum(0)).inline()?;
    time(EVENTS, || {
        (0..EVENTS).try_for_each(|_| app.fire(Pass(1)))?;
        Ok(app.shutdown()?.1.0)
    })
}

use std::hint::black_box;

use eventwire::actor::{Actor, Address};
use eventwire::prelude::*;
use eventwire::wiring::{Handle, Inline};
use tokio::runtime::Runtime;

use super::{ASKS, Adder, EVENTS, SLOTS, SUM};

#[derive(Event)]
pub struct Add(u64);

#[derive(Event)]
#[event(reply = u64)]
pub struct Take;

#[reactor]
mod sum {
    use super::{Add, Take};

    #[state]
    pub struct Sum(pub u64);

    #[on]
    fn add(sum: &mut Sum, add: Add) {
        sum.0 += add.0;
    }

    #[on]
    fn take(sum: &mut Sum, _: Take) -> u64 {
        std::mem::take(&mut sum.0)
    }
}

#[wiring(inputs(Add, Take), capacity = SLOTS)]
pub struct App {
    sum: sum::Sum,
}

pub(super) fn start(runtime: &Runtime) -> Handle<App> {
    App { sum: sum::Sum(0) }.spawn(Tokio::from(runtime)).unwrap()
}

impl Adder for Handle<App> {
    async fn add(&self, number: u64) {
        self.fire(Add(number)).await.unwrap();
    }

    async fn take(&self) -> u64 {
        self.ask(Take).await.unwrap()
    }
}

pub(super) fn start_actor(runtime: &Runtime) -> Address<sum::Sum> {
    Actor::new().capacity(SLOTS).spawn_blocking(Tokio::from(runtime), sum::Sum(0)).unwrap()
}

impl Adder for Address<sum::Sum> {
    async fn add(&self, number: u64) {
        self.fire(Add(number)).await.unwrap();
    }

    async fn take(&self) -> u64 {
        self.ask(Take).await.unwrap()
    }
}

pub(super) fn start_on_threads() -> Handle<App> {
    App { sum: sum::Sum(0) }.spawn(Threads::new()).unwrap()
}

pub(super) fn ask_round(app: &Handle<App>) {
    app.fire_blocking(Add(7)).unwrap();
    assert_eq!((0..ASKS).map(|_| app.ask_blocking(Take).unwrap()).sum::<u64>(), 7);
}

pub(super) fn start_inline() -> Inline<App> {
    App { sum: sum::Sum(0) }.inline().unwrap()
}

pub(super) fn round(app: &mut Inline<App>) {
    for number in 0..EVENTS {
        // The wiring is hidden too, so that its checks cannot be lifted out of the loop.
        black_box(&mut *app).fire(Add(black_box(number))).unwrap();
    }
    assert_eq!(app.ask(Take).unwrap(), SUM);
}

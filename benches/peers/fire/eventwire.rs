use std::hint::black_box;

use eventwire::prelude::*;
use eventwire::wiring::{Handle, Inline};
use tokio::runtime::Runtime;

use super::{Adder, EVENTS, SLOTS, SUM};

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

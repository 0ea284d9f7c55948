use eventwire::prelude::*;
use eventwire::wiring::Handle;
use tokio::runtime::Runtime;

use super::{ASKS, ASKS_BETWEEN_THREADS, Adder, SLOTS};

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

pub(super) fn start_on_threads() -> Handle<App> {
    App { sum: sum::Sum(0) }.spawn(Threads::new()).unwrap()
}

pub(super) fn ask_round(app: &Handle<App>) {
    app.fire_blocking(Add(7)).unwrap();
    assert_eq!((0..ASKS_BETWEEN_THREADS).map(|_| app.ask_blocking(Take).unwrap()).sum::<u64>(), 7);
}

#[derive(Event)]
#[event(reply = u64)]
pub struct AskRound;

#[reactor(emits(Add), asks(Take))]
mod asker {
    use super::{ASKS, Add, AskRound, Take};

    #[state]
    pub struct Asker;

    #[on]
    async fn round(_: &Asker, _: AskRound, cx: &mut Cx) -> u64 {
        cx.emit(Add(7));
        let mut total = 0;
        for _ in 0..ASKS {
            total += cx.ask(Take).await.unwrap();
        }
        total
    }
}

#[wiring(inputs(AskRound), together)]
pub struct Neighbours(asker::Asker, sum::Sum);

pub(super) const fn neighbours() -> Neighbours {
    Neighbours(asker::Asker, sum::Sum(0))
}

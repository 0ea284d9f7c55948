use xtra::prelude::*;

use super::{Adder, SLOTS};

pub(super) struct Sum(u64);

impl Actor for Sum {
    type Stop = ();

    async fn stopped(self) {}
}

struct Add(u64);

impl Handler<Add> for Sum {
    type Return = ();

    async fn handle(&mut self, add: Add, _: &mut Context<Self>) {
        self.0 += add.0;
    }
}

struct Take;

impl Handler<Take> for Sum {
    type Return = u64;

    async fn handle(&mut self, _: Take, _: &mut Context<Self>) -> u64 {
        std::mem::take(&mut self.0)
    }
}

pub(super) fn start() -> Address<Sum> {
    xtra::spawn_tokio(Sum(0), Mailbox::bounded(SLOTS))
}

impl Adder for Address<Sum> {
    async fn add(&self, number: u64) {
        // Messages of one priority are not kept in order, and `Take` must come last.
        drop(self.send(Add(number)).priority(1).detach().await.unwrap());
    }

    async fn take(&self) -> u64 {
        self.send(Take).await.unwrap()
    }
}

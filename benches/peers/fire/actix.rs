use actix::prelude::*;

use super::{Adder, SLOTS};

pub(super) struct Sum(u64);

impl Actor for Sum {
    type Context = Context<Self>;
}

struct Add(u64);

impl Message for Add {
    type Result = ();
}

impl Handler<Add> for Sum {
    type Result = ();

    fn handle(&mut self, add: Add, _: &mut Context<Self>) {
        self.0 += add.0;
    }
}

struct Take;

impl Message for Take {
    type Result = u64;
}

impl Handler<Take> for Sum {
    type Result = u64;

    fn handle(&mut self, _: Take, _: &mut Context<Self>) -> u64 {
        std::mem::take(&mut self.0)
    }
}

fn create(context: &mut Context<Sum>) -> Sum {
    context.set_mailbox_capacity(SLOTS);
    Sum(0)
}

pub(super) fn start_on(arbiter: &Arbiter) -> Addr<Sum> {
    Sum::start_in_arbiter(&arbiter.handle(), create)
}

pub(super) fn start_here() -> Addr<Sum> {
    Sum::create(create)
}

/// `try_send`, which needs no reply channel, and `send` only when the mailbox is full.
#[derive(Clone)]
pub(super) struct Bounded(pub(super) Addr<Sum>);

impl Adder for Bounded {
    async fn add(&self, number: u64) {
        if let Err(refused) = self.0.try_send(Add(number)) {
            self.0.send(refused.into_inner()).await.unwrap();
        }
    }

    async fn take(&self) -> u64 {
        self.0.send(Take).await.unwrap()
    }
}

/// `do_send`, which ignores the mailbox's capacity.
#[derive(Clone)]
pub(super) struct Unbounded(pub(super) Addr<Sum>);

impl Adder for Unbounded {
    async fn add(&self, number: u64) {
        self.0.do_send(Add(number));
    }

    async fn take(&self) -> u64 {
        self.0.send(Take).await.unwrap()
    }
}

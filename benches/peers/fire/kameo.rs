use kameo::error::Infallible;
use kameo::prelude::*;

use super::{Adder, SLOTS};

pub(super) struct Sum(u64);

impl Actor for Sum {
    type Args = ();
    type Error = Infallible;

    async fn on_start((): (), _: ActorRef<Self>) -> Result<Self, Infallible> {
        Ok(Self(0))
    }
}

struct Add(u64);

impl Message<Add> for Sum {
    type Reply = ();

    async fn handle(&mut self, add: Add, _: &mut Context<Self, ()>) {
        self.0 += add.0;
    }
}

struct Take;

impl Message<Take> for Sum {
    type Reply = u64;

    async fn handle(&mut self, _: Take, _: &mut Context<Self, u64>) -> u64 {
        std::mem::take(&mut self.0)
    }
}

pub(super) fn start() -> ActorRef<Sum> {
    Sum::spawn_with_mailbox((), mailbox::bounded(SLOTS))
}

impl Adder for ActorRef<Sum> {
    async fn add(&self, number: u64) {
        // `send` avoids the boxed future of awaiting the request itself.
        assert!(self.tell(Add(number)).send().await.is_ok());
    }

    async fn take(&self) -> u64 {
        self.ask(Take).send().await.ok().unwrap()
    }
}

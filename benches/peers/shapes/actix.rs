//! Its handlers cannot wait for room, so they pass items on with `do_send`, which ignores the bound.
//! An actor is not `Send`, so they take turns among one or two arbiters.

use std::cell::Cell;

use actix::prelude::*;

use super::{Actors, Entry, Item, Next, Role, SLOTS};

pub(super) struct Library {
    arbiters: Vec<Arbiter>,
    spawned: Cell<usize>,
    _system: SystemRunner,
}

impl Library {
    pub(super) fn new(arbiters: usize) -> Self {
        let system = System::new();
        Self {
            arbiters: (0..arbiters).map(|_| Arbiter::new()).collect(),
            spawned: 0.into(),
            _system: system,
        }
    }
}

impl Drop for Library {
    fn drop(&mut self) {
        for arbiter in self.arbiters.drain(..) {
            arbiter.stop();
            arbiter.join().unwrap();
        }
    }
}

pub(super) struct Node<const PAD: usize>(Role, Next<Addr<Self>>);

impl<const PAD: usize> Actor for Node<PAD> {
    type Context = Context<Self>;
}

impl<const PAD: usize> Message for Item<PAD> {
    type Result = ();
}

impl<const PAD: usize> Handler<Item<PAD>> for Node<PAD> {
    type Result = ();

    fn handle(&mut self, item: Item<PAD>, _: &mut Context<Self>) {
        if let Some(item) = self.0.play(item) {
            self.1.all().iter().for_each(|next| next.do_send(item));
        }
    }
}

impl Actors for Library {
    type Address<const PAD: usize> = Addr<Node<PAD>>;

    fn spawn<const PAD: usize>(&self, role: Role, next: Next<Addr<Node<PAD>>>) -> Addr<Node<PAD>> {
        let turn = self.spawned.replace(self.spawned.get() + 1) % self.arbiters.len();
        Node::start_in_arbiter(&self.arbiters[turn].handle(), |context| {
            context.set_mailbox_capacity(SLOTS);
            Node(role, next)
        })
    }
}

impl<const PAD: usize> Entry<PAD> for Addr<Node<PAD>> {
    async fn send(&self, item: Item<PAD>) {
        if self.try_send(item).is_err() {
            Addr::send(self, item).await.unwrap();
        }
    }
}

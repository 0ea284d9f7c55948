use xtra::prelude::*;

use super::{Actors, Entry, Item, Next, Role, SLOTS};

pub(super) struct Library(pub(super) tokio::runtime::Handle);

pub(super) struct Node<const PAD: usize>(Role, Next<Address<Self>>);

impl<const PAD: usize> Actor for Node<PAD> {
    type Stop = ();

    async fn stopped(self) {}
}

impl<const PAD: usize> Handler<Item<PAD>> for Node<PAD> {
    type Return = ();

    async fn handle(&mut self, item: Item<PAD>, _: &mut Context<Self>) {
        let Some(item) = self.0.play(item) else { return };
        for next in self.1.all() {
            Entry::send(next, item).await;
        }
    }
}

impl Actors for Library {
    type Address<const PAD: usize> = Address<Node<PAD>>;

    fn spawn<const PAD: usize>(
        &self,
        role: Role,
        next: Next<Self::Address<PAD>>,
    ) -> Self::Address<PAD> {
        let _runtime = self.0.enter();
        xtra::spawn_tokio(Node(role, next), Mailbox::bounded(SLOTS))
    }
}

impl<const PAD: usize> Entry<PAD> for Address<Node<PAD>> {
    async fn send(&self, item: Item<PAD>) {
        drop(Address::send(self, item).detach().await.unwrap());
    }
}

use kameo::error::Infallible;
use kameo::prelude::*;

use super::{Actors, Entry, Item, Next, Role, SLOTS};

pub(super) struct Library(pub(super) tokio::runtime::Handle);

pub(super) struct Node<const PAD: usize>(Role, Next<ActorRef<Self>>);

impl<const PAD: usize> Actor for Node<PAD> {
    type Args = Self;
    type Error = Infallible;

    async fn on_start(node: Self, _: ActorRef<Self>) -> Result<Self, Infallible> {
        Ok(node)
    }
}

impl<const PAD: usize> Message<Item<PAD>> for Node<PAD> {
    type Reply = ();

    async fn handle(&mut self, item: Item<PAD>, _: &mut Context<Self, ()>) {
        let Some(item) = self.0.play(item) else { return };
        for next in self.1.all() {
            next.send(item).await;
        }
    }
}

impl Actors for Library {
    type Address<const PAD: usize> = ActorRef<Node<PAD>>;

    fn spawn<const PAD: usize>(
        &self,
        role: Role,
        next: Next<Self::Address<PAD>>,
    ) -> Self::Address<PAD> {
        let _runtime = self.0.enter();
        Node::spawn_with_mailbox(Node(role, next), mailbox::bounded(SLOTS))
    }
}

impl<const PAD: usize> Entry<PAD> for ActorRef<Node<PAD>> {
    async fn send(&self, item: Item<PAD>) {
        assert!(self.tell(item).send().await.is_ok());
    }
}

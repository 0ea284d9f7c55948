//! Its mailboxes have no bound.

use ractor::{Actor, ActorProcessingErr, ActorRef};

use super::{Actors, Entry, Item, Next, Role};

pub(super) struct Library(pub(super) tokio::runtime::Handle);

struct Node<const PAD: usize>(Next<ActorRef<Item<PAD>>>);

impl<const PAD: usize> Actor for Node<PAD> {
    type Msg = Item<PAD>;
    type State = Role;
    type Arguments = Role;

    async fn pre_start(
        &self,
        _: ActorRef<Item<PAD>>,
        role: Role,
    ) -> Result<Role, ActorProcessingErr> {
        Ok(role)
    }

    async fn handle(
        &self,
        _: ActorRef<Item<PAD>>,
        item: Item<PAD>,
        role: &mut Role,
    ) -> Result<(), ActorProcessingErr> {
        if let Some(item) = role.play(item) {
            assert!(self.0.all().iter().all(|next| next.cast(item).is_ok()));
        }
        Ok(())
    }
}

impl Actors for Library {
    type Address<const PAD: usize> = ActorRef<Item<PAD>>;

    fn spawn<const PAD: usize>(
        &self,
        role: Role,
        next: Next<Self::Address<PAD>>,
    ) -> Self::Address<PAD> {
        self.0.block_on(Node::spawn(None, Node(next), role)).unwrap().0
    }
}

impl<const PAD: usize> Entry<PAD> for ActorRef<Item<PAD>> {
    async fn send(&self, item: Item<PAD>) {
        assert!(self.cast(item).is_ok());
    }
}

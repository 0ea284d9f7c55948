//! No library: tokio tasks that read their channels in batches.

use tokio::sync::mpsc::{self, Sender};

use super::{Actors, Entry, Item, Next, Role, SLOTS};

pub(super) struct Library(pub(super) tokio::runtime::Handle);

impl Actors for Library {
    type Address<const PAD: usize> = Sender<Item<PAD>>;

    fn spawn<const PAD: usize>(
        &self,
        mut role: Role,
        next: Next<Sender<Item<PAD>>>,
    ) -> Sender<Item<PAD>> {
        let ((sender, mut receiver), mut batch) = (mpsc::channel(SLOTS), Vec::new());
        self.0.spawn(async move {
            while receiver.recv_many(&mut batch, SLOTS).await > 0 {
                for item in batch.drain(..).filter_map(|item| role.play(item)) {
                    for next in next.all() {
                        Entry::send(next, item).await;
                    }
                }
            }
        });
        sender
    }
}

impl<const PAD: usize> Entry<PAD> for Sender<Item<PAD>> {
    async fn send(&self, item: Item<PAD>) {
        assert!(Self::send(self, item).await.is_ok());
    }
}

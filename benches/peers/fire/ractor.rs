use ractor::{Actor, ActorProcessingErr, ActorRef, RpcReplyPort};

use super::Adder;

struct Sum;

pub(super) enum Message {
    Add(u64),
    Take(RpcReplyPort<u64>),
}

impl Actor for Sum {
    type Msg = Message;
    type State = u64;
    type Arguments = ();

    async fn pre_start(&self, _: ActorRef<Message>, (): ()) -> Result<u64, ActorProcessingErr> {
        Ok(0)
    }

    async fn handle(
        &self,
        _: ActorRef<Message>,
        message: Message,
        sum: &mut u64,
    ) -> Result<(), ActorProcessingErr> {
        match message {
            Message::Add(number) => *sum += number,
            Message::Take(reply) => reply.send(std::mem::take(sum))?,
        }
        Ok(())
    }
}

/// Its mailboxes have no bound.
pub(super) async fn start() -> ActorRef<Message> {
    Sum::spawn(None, Sum, ()).await.unwrap().0
}

impl Adder for ActorRef<Message> {
    async fn add(&self, number: u64) {
        assert!(self.cast(Message::Add(number)).is_ok());
    }

    async fn take(&self) -> u64 {
        self.call(Message::Take, None).await.ok().unwrap().unwrap()
    }
}

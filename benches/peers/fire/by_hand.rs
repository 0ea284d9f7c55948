use tokio::runtime::Runtime;
use tokio::sync::{mpsc, oneshot};

use super::{Adder, SLOTS};

pub(super) enum Message {
    Add(u64),
    Take(oneshot::Sender<u64>),
}

pub(super) fn start(runtime: &Runtime) -> mpsc::Sender<Message> {
    let (sender, mut receiver) = mpsc::channel(SLOTS);
    runtime.spawn(async move {
        let mut sum = 0;
        while let Some(message) = receiver.recv().await {
            match message {
                Message::Add(number) => sum += number,
                Message::Take(reply) => reply.send(std::mem::take(&mut sum)).unwrap(),
            }
        }
    });
    sender
}

impl Adder for mpsc::Sender<Message> {
    async fn add(&self, number: u64) {
        self.send(Message::Add(number)).await.unwrap();
    }

    async fn take(&self) -> u64 {
        let (reply, answer) = oneshot::channel();
        self.send(Message::Take(reply)).await.unwrap();
        answer.await.unwrap()
    }
}

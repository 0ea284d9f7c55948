use tokio::runtime::Runtime;
use tokio::sync::{mpsc, oneshot};

use super::{ASKS_BETWEEN_THREADS, Adder, SLOTS};

/// A thread that is asked through one channel, with `None`, and replies through another.
pub(super) fn ask_round_through_channels() -> impl FnMut() {
    let ((requests, asked), (replies, answers)) =
        (crossbeam_channel::bounded(SLOTS), crossbeam_channel::bounded(1));
    std::thread::spawn(move || {
        let mut sum = 0;
        for request in asked {
            match request {
                Some(number) => sum += number,
                None => replies.send(std::mem::take(&mut sum)).unwrap(),
            }
        }
    });
    move || {
        requests.send(Some(7_u64)).unwrap();
        let ask = |_| requests.send(None).map(|()| answers.recv().unwrap()).unwrap();
        assert_eq!((0..ASKS_BETWEEN_THREADS).map::<u64, _>(ask).sum::<u64>(), 7);
    }
}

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

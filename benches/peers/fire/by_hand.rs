use tokio::runtime::Runtime;
use tokio::sync::{mpsc, oneshot};

use super::{Adder, EVENTS, SLOTS, SUM};

/// A round between two threads that never sleep.
pub(super) fn spin() {
    let queue = crossbeam_queue::ArrayQueue::new(SLOTS);
    let next = |_| loop {
        match queue.pop() {
            Some(number) => return number,
            None => std::hint::spin_loop(),
        }
    };
    std::thread::scope(|scope| {
        scope.spawn(|| assert_eq!((0..EVENTS).map::<u64, _>(next).sum::<u64>(), SUM));
        for number in 0..EVENTS {
            while queue.push(number).is_err() {
                std::hint::spin_loop();
            }
        }
    });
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

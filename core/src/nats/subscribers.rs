//! The subscriptions of a link, read as one.

use std::pin::Pin;
use std::task::{Context, Poll, ready};

use async_nats::{Message, Subscriber};
use futures::StreamExt;
use futures::stream::{FuturesUnordered, StreamFuture};

/// How many messages in a row are taken from one subscription.
const TURN: u32 = 64;

/// Unlike `SelectAll`, it stays with a subscription that has more, and so seldom allocates.
#[derive(Default)]
pub(super) struct Subscribers {
    /// With what is left of its turn.
    current: Option<(Numbered, u32)>,
    others: FuturesUnordered<StreamFuture<Numbered>>,
    count: usize,
}

struct Numbered(usize, Subscriber);

impl futures::Stream for Numbered {
    type Item = Message;

    fn poll_next(mut self: Pin<&mut Self>, task: &mut Context<'_>) -> Poll<Option<Message>> {
        self.1.poll_next_unpin(task)
    }
}

impl Subscribers {
    /// They are numbered from 0, in the order of these calls.
    pub(super) fn push(&mut self, subscriber: Subscriber) {
        self.others.push(Numbered(self.count, subscriber).into_future());
        self.count += 1;
    }

    pub(super) fn have_ended(&self) -> bool {
        self.current.is_none() && self.others.is_empty()
    }

    pub(super) fn iter_mut(&mut self) -> impl Iterator<Item = &mut Subscriber> {
        let current = self.current.iter_mut().map(|(current, _)| current);
        current
            .chain(self.others.iter_mut().filter_map(StreamFuture::get_mut))
            .map(|each| &mut each.1)
    }

    /// The next message, with the number of its subscription.
    pub(super) fn poll_next(&mut self, task: &mut Context<'_>) -> Poll<Option<(usize, Message)>> {
        if let Some((current, turn)) = &mut self.current {
            let is_alone = self.others.is_empty();
            *turn = turn.saturating_sub(1);
            match if is_alone || *turn > 0 { current.poll_next_unpin(task) } else { Poll::Pending }
            {
                Poll::Ready(Some(message)) => return Poll::Ready(Some((current.0, message))),
                Poll::Ready(None) => self.current = None,
                Poll::Pending if is_alone => return Poll::Pending,
                Poll::Pending => {
                    self.others
                        .extend(self.current.take().map(|(current, _)| current.into_future()));
                }
            }
        }
        while let Some((next, subscriber)) = ready!(self.others.poll_next_unpin(task)) {
            if let Some(message) = next {
                let number = subscriber.0;
                self.current = Some((subscriber, TURN));
                return Poll::Ready(Some((number, message)));
            }
        }
        Poll::Ready(None)
    }
}

//! The replies that handlers have put off, and that a `Responder` is to give.

use std::task::{Context, Poll};

use futures::future::BoxFuture;
use futures::stream::FuturesUnordered;
use futures::{FutureExt, StreamExt};

/// Each future passes one reply on to its asker. Dropping this passes on those that have been given,
/// and tells the other askers that none will come.
#[derive(Default)]
pub(super) struct Replies(Option<FuturesUnordered<BoxFuture<'static, ()>>>);

impl Replies {
    pub(super) fn push(&mut self, reply: BoxFuture<'static, ()>) {
        self.0.get_or_insert_default().push(reply);
    }

    pub(super) fn pass_on(&mut self, task: &mut Context<'_>) {
        let Some(replies) = &mut self.0 else { return };
        while replies.poll_next_unpin(task) == Poll::Ready(Some(())) {}
    }
}

impl Drop for Replies {
    fn drop(&mut self) {
        self.0.take().into_iter().flatten().for_each(|reply| _ = reply.now_or_never());
    }
}

//! The blocking forms of async methods.

use std::pin::pin;
use std::task::{Context, Poll, Waker};

use crate::executor::block_on;

/// Blocks on `future`. Most never wait, and then no waker is needed.
#[inline]
pub(super) fn finish<T>(future: impl Future<Output = T>) -> T {
    let mut future = pin!(future);
    match future.as_mut().poll(&mut Context::from_waker(Waker::noop())) {
        Poll::Ready(output) => output,
        Poll::Pending => block_on(future),
    }
}

//! The two ends of a connection in memory.

use std::collections::VecDeque;
use std::io::{self, ErrorKind, IoSlice};
use std::pin::Pin;
use std::sync::{Arc, Mutex};
use std::task::{Context, Poll, Waker};

use bytes::{Buf, Bytes};
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};

use crate::support::lock::lock;

/// One direction.
#[derive(Default)]
pub(super) struct Flow {
    /// One for each write. No read joins two of them.
    pub(super) pieces: VecDeque<Bytes>,
    pub(super) has_ended: bool,
    /// The reader takes nothing more for now.
    pub(super) is_stalled: bool,
    /// Writing fails. So does reading after the last piece, unless the flow had ended.
    pub(super) is_broken: bool,
}

#[derive(Default)]
struct Shared {
    /// What each end writes.
    flows: [Flow; 2],
    wakers: [Option<Waker>; 2],
}

pub(super) struct End {
    shared: Arc<Mutex<Shared>>,
    side: usize,
}

impl End {
    pub(super) fn pair() -> (Self, Self) {
        let shared = Arc::<Mutex<Shared>>::default();
        (Self { shared: shared.clone(), side: 0 }, Self { shared, side: 1 })
    }

    /// Gives `look` what this end writes and what it reads.
    pub(super) fn look<T>(&self, look: impl FnOnce(&mut Flow, &mut Flow) -> T) -> T {
        let [first, second] = &mut lock(&self.shared).flows;
        if self.side == 0 { look(first, second) } else { look(second, first) }
    }

    /// As `look`, and then wakes the other end.
    pub(super) fn change(&self, change: impl FnOnce(&mut Flow, &mut Flow)) {
        self.look(change);
        self.wake_other();
    }

    fn wake_other(&self) {
        super::wake(lock(&self.shared), |shared| &mut shared.wakers[1 - self.side]);
    }

    /// Has the next change wake `task`.
    fn listen(&self, task: &Context<'_>) {
        let waker = task.waker().clone();
        let _earlier = lock(&self.shared).wakers[self.side].replace(waker);
    }
}

impl AsyncRead for End {
    fn poll_read(
        self: Pin<&mut Self>,
        task: &mut Context<'_>,
        bytes: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        self.listen(task);
        self.look(|_, incoming| match incoming.pieces.front_mut() {
            Some(piece) => {
                let len = piece.len().min(bytes.remaining());
                bytes.put_slice(&piece[..len]);
                piece.advance(len);
                incoming.pieces.pop_front_if(|piece| piece.is_empty());
                Poll::Ready(Ok(()))
            }
            None if incoming.has_ended => Poll::Ready(Ok(())),
            None if incoming.is_broken => Poll::Ready(Err(ErrorKind::ConnectionReset.into())),
            None => Poll::Pending,
        })
    }
}

impl AsyncWrite for End {
    fn poll_write(
        self: Pin<&mut Self>,
        task: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        self.poll_write_vectored(task, &[IoSlice::new(bytes)])
    }

    fn poll_write_vectored(
        self: Pin<&mut Self>,
        task: &mut Context<'_>,
        slices: &[IoSlice<'_>],
    ) -> Poll<io::Result<usize>> {
        self.listen(task);
        let written = self.look(|outgoing, _| {
            if outgoing.is_broken || outgoing.has_ended {
                return Poll::Ready(Err(ErrorKind::BrokenPipe.into()));
            } else if outgoing.is_stalled {
                return Poll::Pending;
            }
            let mut piece = Vec::new();
            slices.iter().for_each(|slice| piece.extend_from_slice(slice));
            let len = piece.len();
            outgoing.pieces.extend((len > 0).then(|| piece.into()));
            Poll::Ready(Ok(len))
        });
        if written.is_ready() {
            self.wake_other();
        }
        written
    }

    fn is_write_vectored(&self) -> bool {
        true
    }

    fn poll_flush(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        Poll::Ready(Ok(()))
    }

    fn poll_shutdown(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        self.change(|outgoing, _| outgoing.has_ended = true);
        Poll::Ready(Ok(()))
    }
}

impl Drop for End {
    fn drop(&mut self) {
        self.change(|outgoing, incoming| {
            outgoing.has_ended |= !outgoing.is_broken;
            incoming.is_broken = true;
        });
    }
}

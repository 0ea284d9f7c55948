//! Decoding a packet whose bytes are still coming.

use std::future::poll_fn;
use std::task::{Context, Poll};

use super::{ByteReader, Intake, Mode};
use crate::buffer::progress::Pacer;
use crate::buffer::rope::Supply;
use crate::buffer::{BufferError, Result};
use crate::packet::{DecodeError, Reader};

impl<R> ByteReader<R> {
    /// Runs `decode` whenever it may succeed, for a packet of `min_len` to `limit` bytes.
    pub(super) async fn decode_with<T>(
        &mut self,
        mode: impl Mode<R>,
        (min_len, limit): (usize, usize),
        mut decode: impl FnMut(&mut Reader<'_>) -> Result<T, DecodeError>,
    ) -> Result<T> {
        let mut pacer = Pacer::default();
        let mut goes_on = self.fill(mode, min_len.min(limit)).await;
        loop {
            let supply = match goes_on {
                Ok(true) => Supply::Open,
                Ok(false) => Supply::Ended,
                Err(_) => Supply::Failed,
            };
            match (self.rope.decode_with(limit, supply, &mut decode), goes_on) {
                (Err(BufferError::Truncated { missing }), Ok(true)) => {
                    pacer.fell_short(self.rope.len(), missing);
                }
                (Err(BufferError::Truncated { .. }), Err(failure)) => return Err(failure),
                // The bytes before the failure were enough. A channel repeats its failure, but a
                // socket may go on as if it had ended well.
                (result, Err(BufferError::Io(failure))) => {
                    if let Intake::Copied(buffer) = &mut self.intake {
                        buffer.defer(failure);
                    }
                    return result;
                }
                (result, _) => return result,
            }
            goes_on = poll_fn(|task| self.poll_attempt(mode, &mut pacer, limit, task)).await;
        }
    }

    /// Completes when it is time to decode again, and says whether more bytes may come.
    fn poll_attempt<M: Mode<R>>(
        &mut self,
        mode: M,
        pacer: &mut Pacer,
        limit: usize,
        task: &mut Context<'_>,
    ) -> Poll<Result<bool>> {
        // No attempt can be put off if the next read may never return.
        if M::BLOCKS && matches!(self.intake, Intake::Copied(_)) {
            return self.poll_fill(mode, pacer.needed(), task);
        }
        while !pacer.is_due(self.rope.len()) && self.rope.len() <= limit {
            match self.poll_fetch(mode, task) {
                Poll::Ready(Ok(true)) => {}
                Poll::Ready(end) => return Poll::Ready(end),
                Poll::Pending => {
                    return pacer.poll_overdue(self.rope.len(), task).map(|()| Ok(true));
                }
            }
        }
        Poll::Ready(Ok(true))
    }
}

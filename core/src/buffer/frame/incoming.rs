//! The state of a frame reader, apart from its source and the type of its packets.

use std::io;
use std::task::Poll;

use super::Framing;
use super::decode::{Arrived, Fault};
use super::inbox::Inbox;
use super::skip::Skip;
use crate::buffer::progress::Pacer;
use crate::buffer::{BufferError, Result};
use crate::packet::{DecodeError, Reader, WireLayout};
use crate::sync::budget::Budget;

pub(super) struct Incoming {
    pub(super) inbox: Inbox,
    pub(super) pacer: Pacer,
    pub(super) budget: Budget,
    pub(super) framing: Framing,
    /// Nothing more will be read from the source.
    pub(super) ended: bool,
    /// An error of the source, which waits until the packets before it have been read.
    pub(super) failure: Option<io::Error>,
    /// What to drop of the bytes to come. While there is any, the inbox is empty.
    skip: Option<Skip>,
    /// The frame that the inbox starts with. Nothing is read or decoded until it is skipped.
    bad_frame: Option<BadFrame>,
}

struct BadFrame {
    /// The way to the next frame, if there is one.
    skip: Option<Skip>,
}

impl Incoming {
    pub(super) fn new(framing: Framing) -> Self {
        Self {
            inbox: Inbox::new(),
            pacer: Pacer::default(),
            budget: Budget::new(),
            framing,
            ended: false,
            failure: None,
            skip: None,
            bad_frame: None,
        }
    }

    /// Whether reading from the source cannot bring another packet.
    #[inline]
    pub(super) const fn is_over(&self) -> bool {
        self.ended || self.bad_frame.is_some()
    }

    /// Whether the last line ended in a CR, after which no byte has come yet.
    pub(super) const fn awaits_line_feed(&self) -> bool {
        matches!(self.skip, Some(Skip::LineFeed)) && !self.ended
    }

    /// Decodes a packet, if the bytes so far hold one.
    #[inline]
    pub(super) fn attempt<V>(
        &mut self,
        layout: &WireLayout,
        decode: impl FnMut(&mut Reader<'_>) -> Result<V, DecodeError>,
    ) -> Result<Option<V>> {
        let (bytes, lender) = (self.inbox.bytes(), self.inbox.lender());
        if bytes.is_empty() {
            return Ok(None);
        }
        if self.bad_frame.is_some() {
            // A reader that has reported the end of its stream holds no chunk.
            self.inbox.detach();
            return Ok(None);
        }
        let arrived = Arrived { bytes, ended: self.ended };
        let reader_of = |part| lender.reader(part);
        match self.framing.decode(arrived, layout, &mut self.skip, reader_of, decode) {
            Ok((packet, len)) => {
                self.inbox.consume(len);
                self.pacer.reset();
                Ok(Some(packet))
            }
            Err(fault) => self.handle(fault).map(|()| None),
        }
    }

    #[cold]
    fn handle(&mut self, fault: Fault) -> Result {
        let (len, result) = match fault {
            Fault::Incomplete(missing) => {
                self.pacer.fell_short(self.inbox.len(), missing);
                return Ok(());
            }
            Fault::Blank(len) => (len, Ok(())),
            Fault::Invalid(len, error) => (len, Err(error)),
            Fault::Unfinished(skip, error) => {
                self.bad_frame = Some(BadFrame { skip });
                (0, Err(error))
            }
        };
        self.inbox.consume(len);
        self.pacer.reset();
        result
    }

    pub(super) fn skip_bad_frame(&mut self) -> Result {
        if let Some(bad_frame) = &self.bad_frame {
            self.skip = Some(bad_frame.skip.ok_or(BufferError::CannotSkip)?);
            self.bad_frame = None;
            self.drop_skipped();
        }
        Ok(())
    }

    #[inline]
    fn drop_skipped(&mut self) {
        if let Some(skip) = self.skip {
            let (len, left) = skip.over(self.inbox.bytes());
            self.inbox.consume(len);
            self.skip = left;
        }
    }

    /// Reads once from the source.
    pub(super) fn fill(
        &mut self,
        read: impl FnOnce(&mut [u8]) -> Poll<io::Result<usize>>,
    ) -> Poll<io::Result<()>> {
        if let Some(error) = self.failure.take() {
            return Poll::Ready(Err(error));
        }
        let poll = read(self.inbox.spare(self.pacer.needed(), &self.framing.pool));
        let len = if let Poll::Ready(Ok(len)) = poll { len } else { 0 };
        self.inbox.commit(len, &self.framing.pool);
        self.drop_skipped();
        self.budget.spend_bytes(len);
        poll.map(|result| match result {
            Ok(len) => {
                self.ended = len == 0;
                Ok(())
            }
            Err(error) if error.kind() == io::ErrorKind::Interrupted => Ok(()),
            Err(error) => Err(error),
        })
    }
}

//! A test's end of a connection in memory.

use std::fmt;

use bytes::Bytes;

use super::pipe::End;

/// A test's end of a connection to a [`MemoryPort`](super::MemoryPort). No call waits. Dropping it closes it.
///
/// ```
/// use eventwire::net::MemoryPort;
///
/// let port = MemoryPort::new();
/// let (client, server) = (port.connect(), port.accept().unwrap());
/// client.write("the last words");
/// client.end();
/// assert_eq!(client.unread(), 14);
/// assert_eq!(server.read(), b"the last words");
/// assert!(server.is_closed() && !client.is_closed());
/// ```
pub struct MemoryPeer(pub(super) End);

impl MemoryPeer {
    /// Sends `bytes`. The other end never gets those of two calls in one read, so that a test can split a
    /// packet anywhere. After [`end`](Self::end), or once the other end has gone, they are discarded.
    pub fn write(&self, bytes: impl AsRef<[u8]>) {
        let piece = Bytes::copy_from_slice(bytes.as_ref());
        self.0.change(|outgoing, _| {
            if !(piece.is_empty() || outgoing.has_ended || outgoing.is_broken) {
                outgoing.pieces.push_back(piece);
            }
        });
    }

    /// Takes all the bytes that have come.
    #[must_use]
    pub fn read(&self) -> Vec<u8> {
        Vec::from(self.0.look(|_, incoming| std::mem::take(&mut incoming.pieces))).concat()
    }

    /// How many of the bytes that it has written the other end has yet to read.
    #[must_use]
    pub fn unread(&self) -> usize {
        self.0.look(|outgoing, _| outgoing.pieces.iter().map(Bytes::len).sum())
    }

    /// Sets whether it takes no more bytes, as a peer that has stopped reading does once the system's buffers
    /// are full. Otherwise it takes any number.
    pub fn stall(&self, is_stalled: bool) {
        self.0.change(|_, incoming| incoming.is_stalled = is_stalled);
    }

    /// Closes its sending side alone. It can still read.
    pub fn end(&self) {
        self.0.change(|outgoing, _| outgoing.has_ended |= !outgoing.is_broken);
    }

    /// Resets the connection. The other end gets an error once it has read what was written.
    pub fn cut(&self) {
        self.0.change(|outgoing, incoming| (outgoing.is_broken, incoming.is_broken) = (true, true));
    }

    /// Whether no more bytes will come. Those that have come can still be read.
    #[must_use]
    pub fn is_closed(&self) -> bool {
        self.0.look(|_, incoming| incoming.has_ended || incoming.is_broken)
    }
}

impl fmt::Debug for MemoryPeer {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut debug = formatter.debug_struct("MemoryPeer");
        debug.field("is_closed", &self.is_closed()).finish_non_exhaustive()
    }
}

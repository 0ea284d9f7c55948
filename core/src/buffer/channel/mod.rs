//! A pipe of bytes between two tasks or threads.
//!
//! Each end works on bytes of its own, and takes the one lock only to hand over or fetch all of
//! them. Bytes, the end and the wakers change under that lock alone, so no wake-up can be missed.

/// Adds the blocking twin of an async method.
macro_rules! blocking {
    ($(
        $(#[$attribute:meta])*
        $blocking:ident = $name:ident [$($generics:tt)*] ($($argument:ident: $type:ty),*) -> $output:ty;
    )+) => {$(
        #[doc = concat!("As [`", stringify!($name), "`](Self::", stringify!($name), "), blocking this thread.")]
        ///
        /// # Errors
        ///
        #[doc = concat!("As for `", stringify!($name), "`.")]
        $(#[$attribute])*
        #[inline]
        pub fn $blocking<$($generics)*>(&mut self, $($argument: $type),*) -> Result<$output> {
            crate::buffer::blocking::finish(self.$name($($argument),*))
        }
    )+};
}

mod lend;
mod source;
mod write;
mod writer;

use std::error::Error;
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Mutex};
use std::task::Waker;

use crossbeam_utils::CachePadded;

pub use self::source::ChannelSource;
pub(super) use self::source::Receiver;
pub use self::writer::ByteWriter;
use super::{BufferError, ByteReader, Rope};

/// A pipe for bytes, whose writer waits while `capacity` of them, or at least one, are in it.
///
/// The reader takes all that is in the pipe whenever it needs more, so it holds up to `capacity`
/// bytes besides, and those of the one read that it waits to complete. A number or a packet goes
/// in whole, and may exceed the capacity by its own length. So no read or write is too long for a
/// small channel.
///
/// ```
/// use eventwire::buffer::{TextMode, byte_channel};
///
/// let (mut writer, mut reader) = byte_channel(4);
/// let sender = std::thread::spawn(move || {
///     writer.write_line_blocking("longer than the channel")?;
///     writer.close()
/// });
/// assert_eq!(reader.read_line_blocking(80, TextMode::Strict)?.unwrap(), "longer than the channel");
/// assert_eq!(reader.read_line_blocking(80, TextMode::Strict)?, None);
/// sender.join().unwrap()?;
/// # Ok::<(), eventwire::buffer::BufferError>(())
/// ```
#[must_use]
pub fn byte_channel(capacity: usize) -> (ByteWriter, ByteReader) {
    let shared = Arc::new(Shared {
        capacity: capacity.max(1),
        reader_has_gone: AtomicBool::new(false),
        state: CachePadded::default(),
    });
    let reader = ByteReader::linked(ChannelSource(shared.clone()), Receiver::new(shared.clone()));
    (ByteWriter::new(shared), reader)
}

struct Shared {
    capacity: usize,
    /// Only tells the writer to take the lock and look.
    reader_has_gone: AtomicBool,
    state: CachePadded<Mutex<State>>,
}

#[derive(Default)]
struct State {
    queue: Rope,
    reader: Side,
    writer: Side,
}

#[derive(Default)]
struct Side {
    waker: Option<Waker>,
    /// Set once.
    end: Option<End>,
}

impl Side {
    /// Returns the waker that this replaces, to be dropped once the lock is released.
    fn wait(&mut self, waker: Option<&Waker>) -> Option<Waker> {
        let is_new = |new: &&Waker| !self.waker.as_ref().is_some_and(|old| old.will_wake(new));
        let waker = waker.filter(is_new)?;
        self.waker.replace(waker.clone())
    }
}

#[derive(Clone)]
enum End {
    Closed,
    Dropped,
    Aborted(Arc<dyn Error + Send + Sync>),
}

impl End {
    fn error(&self) -> BufferError {
        match self {
            Self::Closed => BufferError::Closed,
            Self::Dropped => BufferError::Dropped,
            Self::Aborted(cause) => BufferError::Aborted(cause.clone()),
        }
    }
}

fn wake(waker: Option<Waker>) {
    if let Some(waker) = waker {
        waker.wake();
    }
}

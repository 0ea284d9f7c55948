//! What a journal can write, and read back.

use std::any::Any;

use crate::event::name::Id;
use crate::packet::explain::summarize;
use crate::packet::{
    ByteOrder, Decode, DecodeError, Encode, EncodeError, Limits, Reader, Schema, Writer,
};
use crate::pool::{PoolSet, Pooled, SharedPooled};
use crate::reset::Reset;
use crate::support::lock::{guard, panic_message};

/// Whatever is written can be read: reading goes deeper, and takes any amount of memory.
const LIMITS: Limits =
    Limits::new().encode_depth(128).depth(160).empty_items(u32::MAX).memory(usize::MAX, 0);

#[inline]
pub(super) fn encode(
    value: &(impl Encode + ?Sized),
    bytes: &mut Vec<u8>,
) -> Result<(), EncodeError> {
    Writer::new(bytes).with_limits(LIMITS).write(value, ByteOrder::Big)
}

#[inline]
pub(super) fn decode<'de, T: Decode<'de>>(bytes: &'de [u8]) -> Result<T, DecodeError> {
    let mut reader = Reader::new(bytes).with_limits(LIMITS);
    let value = T::decode_from(&mut reader, ByteOrder::Big)?;
    reader.finish().map(|()| value)
}

/// Runs an encoder, a decoder or a conversion, any of which may be the user's code.
#[inline]
pub(super) fn attempt<T, E: ToString>(code: impl FnOnce() -> Result<T, E>) -> Result<T, String> {
    match guard(code) {
        Ok(result) => result.map_err(|error| error.to_string()),
        Err(panic) => Err(format!("panicked: {}", panic_message(&*panic))),
    }
}

/// A type that a journal can store. It cannot be implemented by hand.
///
/// That is any type with `#[derive(Packet)]` that borrows nothing, also in a `Box`, an `Arc` or a
/// [`Pooled`], and the events of sockets.
///
/// ```
/// #[derive(eventwire::Packet)]
/// struct Deposit(u64);
///
/// fn can_be_recorded<T: eventwire::journal::Recorded>() {}
/// can_be_recorded::<Box<Deposit>>();
/// ```
#[diagnostic::on_unimplemented(
    message = "`{Self}` would be recorded in the journal, but has no encoding",
    label = "this wiring takes in, or sends itself, `{Self}`",
    note = "put `#[derive(Packet)]` on it"
)]
pub trait Recorded: Sized + 'static {
    /// For an event of a connection: the type of its field's packets, and what it says.
    #[doc(hidden)]
    const OF_CONNECTION: Option<(Id, News)> = None;

    #[doc(hidden)]
    fn schema() -> Schema;

    #[doc(hidden)]
    fn write(&self, bytes: &mut Vec<u8>) -> Result<(), EncodeError>;

    #[doc(hidden)]
    fn read(bytes: &[u8]) -> Result<Self, DecodeError>;

    /// Its fields, in one line.
    #[doc(hidden)]
    fn summarize(bytes: &[u8]) -> String;

    /// Makes it what `read` would give. Returns what must be kept until its effects have left.
    #[doc(hidden)]
    #[inline]
    fn match_replay(&mut self) -> Option<Box<dyn Any + Send>> {
        None
    }
}

/// What an event says of its connection, whose id is its first eight bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum News {
    Opened,
    Received,
    /// With the bytes that follow the id if it has been lost.
    Closed(&'static [u8]),
}

#[diagnostic::do_not_recommend]
impl<T: Encode + for<'de> Decode<'de> + 'static> Recorded for T {
    fn schema() -> Schema {
        Schema::of::<T>()
    }

    #[inline]
    fn write(&self, bytes: &mut Vec<u8>) -> Result<(), EncodeError> {
        encode(self, bytes)
    }

    #[inline]
    fn read(bytes: &[u8]) -> Result<Self, DecodeError> {
        decode(bytes)
    }

    fn summarize(bytes: &[u8]) -> String {
        summarize::<T>(bytes)
    }
}

/// Where a pooled event that is replayed comes from.
static POOLS: PoolSet = PoolSet::new();

macro_rules! pooled {
    ($($pointer:ident $(+ $bound:ident)?: $from_pooled:expr;)+) => {$(
        #[diagnostic::do_not_recommend]
        impl<T: Recorded + Reset + Default + Send $(+ $bound)?> Recorded for $pointer<T> {
            fn schema() -> Schema {
                T::schema()
            }

            fn write(&self, bytes: &mut Vec<u8>) -> Result<(), EncodeError> {
                T::write(self, bytes)
            }

            fn read(bytes: &[u8]) -> Result<Self, DecodeError> {
                let mut pooled = POOLS.get();
                *pooled = T::read(bytes)?;
                Ok($from_pooled(pooled))
            }

            fn summarize(bytes: &[u8]) -> String {
                T::summarize(bytes)
            }
        }

        #[diagnostic::do_not_recommend]
        impl<T: Digested + Send + 'static $(+ $bound)?> Digested for $pointer<T> {
            fn schema() -> String {
                T::schema()
            }

            fn digest(&self, bytes: &mut Vec<u8>) {
                T::digest(self, bytes);
            }
        }
    )+};
}

pooled! {
    Pooled: std::convert::identity;
    SharedPooled + Sync: Pooled::share;
}

/// An output or a reply. It is not stored, but a replay checks that it comes out the same.
#[diagnostic::on_unimplemented(
    message = "`{Self}` leaves a journaled wiring, but has no encoding",
    label = "this wiring has `{Self}` as an output or a reply",
    note = "put `#[derive(Packet)]` on it; the journal keeps a checksum of it, to tell when a replay differs"
)]
pub trait Digested {
    /// Text that changes if the same value may give other bytes.
    fn schema() -> String;
    /// Appends its bytes, or none if it does not fit its layout.
    fn digest(&self, bytes: &mut Vec<u8>);
}

#[diagnostic::do_not_recommend]
impl<T: Encode> Digested for T {
    fn schema() -> String {
        Schema::of::<T>().to_string()
    }

    #[inline]
    fn digest(&self, bytes: &mut Vec<u8>) {
        let _the_same_in_a_replay = encode(self, bytes);
    }
}

impl<T: Digested, E: Digested> Digested for Result<T, E> {
    fn schema() -> String {
        format!("{}\nor\n{}", T::schema(), E::schema())
    }

    #[inline]
    fn digest(&self, bytes: &mut Vec<u8>) {
        bytes.push(self.is_err().into());
        match self {
            Ok(value) => value.digest(bytes),
            Err(error) => error.digest(bytes),
        }
    }
}

/// The state of a reactor, or the key of an entity.
#[diagnostic::on_unimplemented(
    message = "`{Self}` would be in the journal's snapshots, but has no encoding",
    label = "this wiring holds `{Self}`",
    note = "put `#[derive(Packet)]` on it, and `#[packet(skip)]` on each field that is given anew in every run"
)]
pub trait Stored: Recorded {
    /// Reads over it, and leaves its `skip` fields as they are.
    fn read_over(&mut self, bytes: &[u8]) -> Result<(), DecodeError>;
}

#[diagnostic::do_not_recommend]
impl<T: Encode + for<'de> Decode<'de> + 'static> Stored for T {
    fn read_over(&mut self, bytes: &[u8]) -> Result<(), DecodeError> {
        let mut reader = Reader::new(bytes).with_limits(LIMITS).keeping_skipped();
        self.decode_in_place(&mut reader, ByteOrder::Big)?;
        reader.finish()
    }
}

//! Masks and byte stuffing, for `#[packet(transform = ..)]`.

use alloc::vec::Vec;

use super::{DecodeError, EncodeError};

/// A change to all the bytes of a field, which reading undoes.
///
/// An `Option` of a transform changes nothing when it is `None`.
///
/// ```
/// use eventwire::Packet;
/// use eventwire::packet::transform::Transform;
/// use eventwire::packet::{DecodeError, EncodeError};
///
/// struct Reversed;
///
/// impl Transform for Reversed {
///     fn encode(&self, plain: &[u8], wire: &mut Vec<u8>) -> Result<(), EncodeError> {
///         wire.extend(plain.iter().rev());
///         Ok(())
///     }
///
///     fn decode(&self, wire: &[u8], plain: &mut Vec<u8>) -> Result<(), DecodeError> {
///         plain.extend(wire.iter().rev());
///         Ok(())
///     }
/// }
///
/// #[derive(Packet)]
/// struct Name(#[packet(byte_len = u8, transform = Reversed)] String);
///
/// assert_eq!(Name::decode(b"\x03adA")?.0, "Ada");
/// # Ok::<(), DecodeError>(())
/// ```
pub trait Transform {
    /// Fills the empty `wire` with what is sent for `plain`, the same bytes every time.
    ///
    /// # Errors
    ///
    /// If `plain` cannot be sent.
    fn encode(&self, plain: &[u8], wire: &mut Vec<u8>) -> Result<(), EncodeError>;

    /// Fills the empty `plain` with what `wire` stands for. That counts against
    /// [`Limits::memory`](super::Limits::memory) afterwards, so a transform that can make far more
    /// bytes than it is given sets a limit of its own.
    ///
    /// # Errors
    ///
    /// If `wire` is invalid. The error's offset counts from its start.
    fn decode(&self, wire: &[u8], plain: &mut Vec<u8>) -> Result<(), DecodeError>;
}

impl<T: Transform> Transform for Option<T> {
    fn encode(&self, plain: &[u8], wire: &mut Vec<u8>) -> Result<(), EncodeError> {
        match self {
            Some(transform) => transform.encode(plain, wire)?,
            None => wire.extend_from_slice(plain),
        }
        Ok(())
    }

    fn decode(&self, wire: &[u8], plain: &mut Vec<u8>) -> Result<(), DecodeError> {
        match self {
            Some(transform) => transform.decode(wire, plain)?,
            None => plain.extend_from_slice(wire),
        }
        Ok(())
    }
}

/// An exclusive or with a key that repeats, as in WebSocket frames.
///
/// ```
/// use eventwire::Packet;
/// use eventwire::packet::transform::Mask;
///
/// #[derive(Packet)]
/// struct Masked {
///     key: [u8; 2],
///     #[packet(rest, transform = Mask(key))]
///     text: String,
/// }
///
/// assert_eq!(Masked::decode(b"\x20\x00HeY")?.text, "hey");
/// # Ok::<(), eventwire::packet::DecodeError>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Mask<const N: usize>(pub [u8; N]);

impl<const N: usize> Mask<N> {
    fn apply(&self, from: &[u8], to: &mut Vec<u8>) {
        const { assert!(N > 0, "a mask has at least one byte") };
        let (start, key) = (to.len(), self.0);
        let mask =
            |bytes: &mut [u8]| bytes.iter_mut().zip(key).for_each(|(byte, key)| *byte ^= key);
        to.extend_from_slice(from);
        // Pieces of a constant length let the compiler vectorise this.
        let mut pieces = to[start..].chunks_exact_mut(N);
        pieces.by_ref().for_each(mask);
        mask(pieces.into_remainder());
    }
}

impl<const N: usize> Transform for Mask<N> {
    fn encode(&self, plain: &[u8], wire: &mut Vec<u8>) -> Result<(), EncodeError> {
        self.apply(plain, wire);
        Ok(())
    }

    fn decode(&self, wire: &[u8], plain: &mut Vec<u8>) -> Result<(), DecodeError> {
        self.apply(wire, plain);
        Ok(())
    }
}

/// Byte stuffing: each reserved byte is sent as an escape byte and a code.
///
/// Reading refuses an unknown code, and a reserved byte that is not escaped.
///
/// ```
/// use eventwire::Packet;
/// use eventwire::packet::transform::Escape;
///
/// const SLIP: Escape = Escape::new(0xdb, &[(0xc0, 0xdc), (0xdb, 0xdd)]);
///
/// #[derive(Packet)]
/// struct Datagram(#[packet(until = 0xc0, transform = SLIP)] Vec<u8>);
///
/// assert_eq!(Datagram(vec![1, 0xc0]).encode_to_vec()?, [1, 0xdb, 0xdc, 0xc0]);
/// # Ok::<(), eventwire::packet::EncodeError>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Escape {
    pub(super) escape: u8,
    pub(super) codes: &'static [(u8, u8)],
}

impl Escape {
    /// `codes` has each reserved byte with the code that follows `escape` in its place.
    ///
    /// # Panics
    ///
    /// If `escape` is not among the reserved bytes, or if a byte or a code appears twice. In a
    /// constant, that is a compile error.
    #[must_use]
    pub const fn new(escape: u8, codes: &'static [(u8, u8)]) -> Self {
        let (mut reserved, mut used, mut rest) = ([false; 256], [false; 256], codes);
        while let [(byte, code), later @ ..] = rest {
            let (byte, code) = (*byte as usize, *code as usize);
            assert!(!reserved[byte] && !used[code], "a reserved byte or a code appears twice");
            (reserved[byte], used[code], rest) = (true, true, later);
        }
        assert!(reserved[escape as usize], "the escape byte needs a code of its own");
        Self { escape, codes }
    }

    fn code_of(&self, byte: u8) -> Option<u8> {
        self.codes.iter().find(|(reserved, _)| *reserved == byte).map(|(_, code)| *code)
    }
}

impl Transform for Escape {
    fn encode(&self, plain: &[u8], wire: &mut Vec<u8>) -> Result<(), EncodeError> {
        wire.reserve(plain.len());
        for &byte in plain {
            match self.code_of(byte) {
                Some(code) => wire.extend([self.escape, code]),
                None => wire.push(byte),
            }
        }
        Ok(())
    }

    fn decode(&self, wire: &[u8], plain: &mut Vec<u8>) -> Result<(), DecodeError> {
        plain.reserve(wire.len());
        let mut bytes = wire.iter().copied().enumerate();
        while let Some((at, byte)) = bytes.next() {
            if byte == self.escape {
                let next = bytes.next().map(|(_, code)| code);
                let Some((reserved, _)) = self.codes.iter().find(|(_, code)| Some(*code) == next)
                else {
                    return Err(DecodeError::invalid(at, "no known code follows the escape byte"));
                };
                plain.push(*reserved);
            } else if self.code_of(byte).is_some() {
                return Err(DecodeError::invalid(at, "a reserved byte is not escaped"));
            } else {
                plain.push(byte);
            }
        }
        Ok(())
    }
}

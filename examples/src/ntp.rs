//! NTP messages of the time-keeping modes (RFC 5905, with the extension fields of RFC 7822).
//!
//! Only the rule that tells extension fields from a MAC is written by hand.
//!
//! ```
//! use eventwire::Packet;
//! use eventwire_examples::ntp::{Header, Mode};
//!
//! let request = Header { version: 4, mode: Mode::Client, ..Header::default() };
//! assert_eq!((request.encode_to_vec()?[0], Header::FIXED_LEN), (0x23, Some(48)));
//! # Ok::<(), eventwire::packet::EncodeError>(())
//! ```

#![expect(missing_docs, reason = "the fields have the names and meanings that the RFCs give them")]

use eventwire::Packet;
use eventwire::packet::{ByteOrder, Codec, DecodeError, EncodeError, Reader, WireLayout, Writer};

#[derive(Packet, Clone, Debug, Default, PartialEq, Eq)]
#[packet(
    assert = extensions.last().is_none_or(|last| {
        last.encoded_len() + mac.as_ref().map_or(0, Packet::encoded_len) > MAX_MAC
    }),
    message = "the last extension field is so short that it would be read as a MAC"
)]
pub struct Message {
    pub header: Header,
    #[packet(with = BeforeMac)]
    pub extensions: Vec<Extension>,
    #[packet(trailing)]
    pub mac: Option<Mac>,
}

#[derive(Packet, Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Header {
    #[packet(bits = 2)]
    pub leap: Leap,
    #[packet(bits = 3, assert = (1..=4).contains(&version))]
    pub version: u8,
    #[packet(bits = 3)]
    pub mode: Mode,
    pub stratum: u8,
    /// A power of two, in seconds, as is `precision`.
    pub poll: i8,
    pub precision: i8,
    pub root_delay: Short,
    pub root_dispersion: Short,
    pub reference_id: [u8; 4],
    pub reference: Timestamp,
    pub origin: Timestamp,
    pub receive: Timestamp,
    pub transmit: Timestamp,
}

#[derive(Packet, Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Leap {
    #[default]
    NoWarning,
    LongMinute,
    ShortMinute,
    Unsynchronised,
}

/// Modes 6 and 7 have other layouts.
#[derive(Packet, Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Mode {
    SymmetricActive = 1,
    SymmetricPassive,
    #[default]
    Client,
    Server,
    Broadcast,
}

#[derive(Packet, Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Short {
    pub seconds: u16,
    pub fraction: u16,
}

/// The time since the start of the era; the first began in 1900.
#[derive(Packet, Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Timestamp {
    pub seconds: u32,
    pub fraction: u32,
}

/// `len` covers the whole field, and is computed when it is written.
#[derive(Packet, Clone, Debug, PartialEq, Eq)]
pub struct Extension {
    pub kind: u16,
    #[packet(assert = len >= 16 && len.is_multiple_of(4))]
    pub len: u16,
    #[packet(count = len - 4)]
    pub value: Vec<u8>,
}

/// A message authentication code. Without a digest it is a crypto-NAK.
#[derive(Packet, Clone, Debug, PartialEq, Eq)]
pub struct Mac {
    pub key: u32,
    #[packet(rest, assert = matches!(digest.len(), 0 | 16 | 20))]
    pub digest: Vec<u8>,
}

const MAX_MAC: usize = 24;

/// Extension fields, for as long as more is left than a MAC could take.
struct BeforeMac;

impl Codec<'_, Vec<Extension>> for BeforeMac {
    type Context = ();
    const LAYOUT: WireLayout = WireLayout::at_least("NTP extension fields", 0);

    fn read(
        reader: &mut Reader<'_>,
        order: ByteOrder,
        (): (),
    ) -> Result<Vec<Extension>, DecodeError> {
        std::iter::from_fn(|| (reader.rest().len() > MAX_MAC).then(|| reader.read(order))).collect()
    }

    fn write(
        fields: &Vec<Extension>,
        writer: &mut Writer<'_>,
        order: ByteOrder,
        (): (),
    ) -> Result<(), EncodeError> {
        fields.iter().try_for_each(|field| writer.write(field, order))
    }
}

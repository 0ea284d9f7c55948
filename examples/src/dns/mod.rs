//! DNS messages (RFC 1035, with the addresses of RFC 3596 and the flags of RFC 4035).
//!
//! Only [`Name`] is written by hand. Its pointers count from the start of the input, so over TCP
//! take the length off before decoding.
//!
//! ```
//! use eventwire::Packet;
//! use eventwire_examples::dns::{Message, Question};
//!
//! let question = Question { name: "example.com".parse()?, kind: 1, class: 1 };
//! let query = Message { id: 7, questions: vec![question], ..Message::default() };
//! assert_eq!(Message::decode(&query.encode_to_vec()?)?.question_count, 1);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#![expect(missing_docs, reason = "the fields have the names and meanings that the RFCs give them")]

mod name;

use std::net::{Ipv4Addr, Ipv6Addr};

use eventwire::Packet;

pub use self::name::Name;

/// A query or a response. The four counts are computed when it is written.
#[derive(Packet, Clone, Debug, Default, PartialEq, Eq)]
pub struct Message {
    pub id: u16,
    pub flags: Flags,
    pub question_count: u16,
    pub answer_count: u16,
    pub authority_count: u16,
    pub additional_count: u16,
    #[packet(count = question_count)]
    pub questions: Vec<Question>,
    #[packet(count = answer_count)]
    pub answers: Vec<Record>,
    #[packet(count = authority_count)]
    pub authorities: Vec<Record>,
    #[packet(count = additional_count)]
    pub additionals: Vec<Record>,
}

#[derive(Packet, Clone, Copy, Debug, Default, PartialEq, Eq)]
#[expect(clippy::struct_excessive_bools, reason = "each is a bit of the header")]
pub struct Flags {
    #[packet(bits = 1)]
    pub response: bool,
    #[packet(bits = 4)]
    pub opcode: u8,
    #[packet(bits = 1)]
    pub authoritative: bool,
    #[packet(bits = 1)]
    pub truncated: bool,
    #[packet(bits = 1)]
    pub recursion_desired: bool,
    #[packet(bits = 1)]
    pub recursion_available: bool,
    #[packet(fixed_bits = "x", bits = 1)]
    pub authentic_data: bool,
    #[packet(bits = 1)]
    pub checking_disabled: bool,
    #[packet(bits = 4)]
    pub code: ResponseCode,
}

#[derive(Packet, Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum ResponseCode {
    #[default]
    NoError,
    FormatError,
    ServerFailure,
    NameError,
    NotImplemented,
    Refused,
    #[packet(other)]
    Other(u8),
}

#[derive(Packet, Clone, Debug, PartialEq, Eq)]
pub struct Question {
    pub name: Name,
    pub kind: u16,
    pub class: u16,
}

/// A resource record. `kind` is computed from `data` when it is written.
#[derive(Packet, Clone, Debug, PartialEq, Eq)]
pub struct Record {
    pub name: Name,
    pub kind: u16,
    pub class: u16,
    pub ttl: u32,
    #[packet(tag = kind, byte_len = u16)]
    pub data: Data,
}

#[derive(Packet, Clone, Debug, PartialEq, Eq)]
#[repr(u16)]
pub enum Data {
    A(Ipv4Addr) = 1,
    Ns(Name) = 2,
    Cname(Name) = 5,
    Soa {
        server: Name,
        mailbox: Name,
        serial: u32,
        refresh: u32,
        retry: u32,
        expire: u32,
        minimum: u32,
    } = 6,
    Ptr(Name) = 12,
    Mx {
        preference: u16,
        exchange: Name,
    } = 15,
    Txt(#[packet(rest)] Vec<CharacterString>) = 16,
    Aaaa(Ipv6Addr) = 28,
    /// Kept as bytes, so a pointer in it is not followed.
    #[packet(other)]
    Other(u16, #[packet(rest)] Vec<u8>),
}

#[derive(Packet, Clone, Debug, PartialEq, Eq)]
pub struct CharacterString(#[packet(len = u8)] pub Vec<u8>);

//! MQTT 3.1.1 control packets. No parser is written by hand.
//!
//! Every rule that can be checked on one packet is checked in both directions, and an error means
//! that the connection must be closed. The two faults that a server must answer instead are left
//! to it: an [unsupported level](Version::Unsupported), and an empty client identifier without a
//! clean session.
//!
//! ```
//! use eventwire::Packet;
//! use eventwire_examples::mqtt::ControlPacket;
//!
//! let (packet, rest) = ControlPacket::decode_prefix(b"\x30\x07\0\x03a/bhi\xc0")?;
//! assert!(matches!(packet, ControlPacket::Publish(publish) if publish.payload == "hi"));
//! assert_eq!(rest, [0xc0]);
//! # Ok::<(), eventwire::packet::DecodeError>(())
//! ```

#![expect(
    missing_docs,
    reason = "the fields have the names and meanings that the standard gives them"
)]

use std::num::NonZeroU16;

use bytes::Bytes;
use eventwire::{Event, Packet};

/// Each tag is the packet's type and its required flags. The remaining length follows it.
#[derive(Event, Packet, Clone, Debug, PartialEq, Eq)]
#[packet(byte_len = varint(28))]
pub enum ControlPacket {
    #[packet(tag = 0x10)]
    Connect(Version),
    #[packet(tag = 0x20)]
    ConnAck(ConnAck),
    #[packet(tag = 0x30..=0x3f, peek)]
    Publish(Publish),
    #[packet(tag = 0x40)]
    PubAck(PacketId),
    #[packet(tag = 0x50)]
    PubRec(PacketId),
    #[packet(tag = 0x62)]
    PubRel(PacketId),
    #[packet(tag = 0x70)]
    PubComp(PacketId),
    #[packet(tag = 0x82)]
    Subscribe(Subscribe),
    #[packet(tag = 0x90)]
    SubAck(SubAck),
    #[packet(tag = 0xa2)]
    Unsubscribe(Unsubscribe),
    #[packet(tag = 0xb0)]
    UnsubAck(PacketId),
    #[packet(tag = 0xc0)]
    PingReq,
    #[packet(tag = 0xd0)]
    PingResp,
    #[packet(tag = 0xe0)]
    Disconnect,
}

pub type PacketId = NonZeroU16;

#[derive(Packet, Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum QoS {
    #[default]
    AtMostOnce,
    AtLeastOnce,
    ExactlyOnce,
}

/// The protocol's name and level, and what follows them.
#[derive(Packet, Clone, Debug, PartialEq, Eq)]
pub enum Version {
    /// In a box, as it would double the size of every packet.
    #[packet(tag = b"\0\x04MQTT\x04")]
    V311(Box<Connect>),
    /// MQTT 3.1 had a longer name. To be answered as `Unsupported` is.
    #[packet(tag = b"\0\x06MQIsd", magic = b"p")]
    V31(u8, #[packet(rest)] Bytes),
    /// To be answered with [`ConnectCode::UnacceptableVersion`].
    #[packet(other, peek)]
    Unsupported(#[packet(magic = b"\0\x04MQTT")] u8, #[packet(rest)] Bytes),
}

/// The three `has_` flags are computed when it is written.
#[derive(Packet, Clone, Debug, Default, PartialEq, Eq)]
#[expect(clippy::struct_excessive_bools, reason = "each is a bit of the connect flags")]
pub struct Connect {
    #[packet(bits = 1)]
    pub has_user: bool,
    #[packet(bits = 1, assert = has_user || !has_password, message = "a password needs a user name")]
    pub has_password: bool,
    #[packet(bits = 1)]
    pub will_retain: bool,
    #[packet(bits = 2)]
    pub will_qos: QoS,
    #[packet(bits = 1, assert = has_will || (!will_retain && will_qos == QoS::AtMostOnce))]
    #[packet(message = "without a will, its QoS and retain flag are 0")]
    pub has_will: bool,
    #[packet(bits = 1)]
    pub clean_session: bool,
    /// In seconds.
    #[packet(fixed_bits = "0")]
    pub keep_alive: u16,
    #[packet(len = u16, assert = is_text(&client_id))]
    pub client_id: String,
    #[packet(when = has_will)]
    pub will: Option<Will>,
    #[packet(when = has_user, len = u16, assert = user.as_deref().is_none_or(is_text))]
    pub user: Option<String>,
    #[packet(when = has_password, len = u16)]
    pub password: Option<Bytes>,
}

#[derive(Packet, Clone, Debug, PartialEq, Eq)]
pub struct Will {
    #[packet(len = u16, assert = is_topic(&topic))]
    pub topic: String,
    #[packet(len = u16)]
    pub payload: Bytes,
}

#[derive(Packet, Clone, Copy, Debug, PartialEq, Eq)]
pub struct ConnAck {
    #[packet(fixed_bits = "0000000", bits = 1)]
    pub session_present: bool,
    #[packet(assert = code == ConnectCode::Accepted || !session_present)]
    #[packet(message = "a refusal has no session")]
    pub code: ConnectCode,
}

#[derive(Packet, Clone, Copy, Debug, PartialEq, Eq)]
pub enum ConnectCode {
    Accepted,
    UnacceptableVersion,
    IdentifierRejected,
    ServerUnavailable,
    BadUserOrPassword,
    NotAuthorised,
}

/// A whole packet, since its flags share a byte with its type.
#[derive(Packet, Clone, Debug, Default, PartialEq, Eq)]
pub struct Publish {
    #[packet(fixed_bits = "0011", bits = 1)]
    pub duplicate: bool,
    #[packet(bits = 2, assert = !duplicate || qos != QoS::AtMostOnce)]
    #[packet(message = "a message of QoS 0 is never a duplicate")]
    pub qos: QoS,
    #[packet(bits = 1)]
    pub retain: bool,
    #[packet(rest_len = varint(28), len = u16, assert = is_topic(&topic))]
    pub topic: String,
    #[packet(when = qos != QoS::AtMostOnce)]
    pub id: Option<PacketId>,
    #[packet(rest)]
    pub payload: Bytes,
}

#[derive(Packet, Clone, Debug, PartialEq, Eq)]
pub struct Subscribe {
    pub id: PacketId,
    #[packet(rest, assert = !subscriptions.is_empty())]
    pub subscriptions: Vec<Subscription>,
}

#[derive(Packet, Clone, Debug, PartialEq, Eq)]
pub struct Subscription {
    pub filter: Filter,
    pub qos: QoS,
}

#[derive(Packet, Clone, Debug, PartialEq, Eq, Hash)]
pub struct Filter(
    #[packet(len = u16, assert = is_filter(&_0), message = "not a topic filter")] pub String,
);

#[derive(Packet, Clone, Debug, PartialEq, Eq)]
pub struct SubAck {
    pub id: PacketId,
    #[packet(rest, assert = !grants.is_empty())]
    pub grants: Vec<Grant>,
}

#[derive(Packet, Clone, Copy, Debug, PartialEq, Eq)]
pub enum Grant {
    #[packet(tag = 0..=2, peek)]
    Granted(QoS),
    #[packet(tag = 0x80)]
    Failure,
}

#[derive(Packet, Clone, Debug, PartialEq, Eq)]
pub struct Unsubscribe {
    pub id: PacketId,
    #[packet(rest, assert = !filters.is_empty())]
    pub filters: Vec<Filter>,
}

fn is_text(text: &str) -> bool {
    !text.contains('\0')
}

fn is_topic(topic: &str) -> bool {
    !topic.is_empty() && !topic.contains(['\0', '+', '#'])
}

/// A wildcard is a whole level, and `#` is the last.
fn is_filter(filter: &str) -> bool {
    let is_level = |level: &str| level == "+" || !level.contains(['\0', '+', '#']);
    let mut levels = filter.rsplit('/');
    !filter.is_empty()
        && levels.next().is_some_and(|last| last == "#" || is_level(last))
        && levels.all(is_level)
}

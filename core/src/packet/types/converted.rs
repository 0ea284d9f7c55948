//! Types that are written as simpler ones: characters, sizes, addresses and durations.

use alloc::format;
use alloc::string::String;
use core::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, SocketAddrV4, SocketAddrV6};
use core::num::NonZero;
use core::time::Duration;

use crate::packet::derived::unknown_tag;
use crate::packet::describe::Description;
use crate::packet::{
    ByteOrder, Decode, DecodeError, DecodeErrorKind, Decoded, Encode, Encoded, HasLayout, Reader,
    WireLayout, Writer,
};

macro_rules! converted {
    ($($type:ty as $wire:ty, $name:literal, $schema:tt, $from_wire:expr, $to_wire:expr;)+) => {$(
        #[diagnostic::do_not_recommend]
        impl HasLayout for $type {
            const LAYOUT: WireLayout = <$wire>::LAYOUT.noting($name);

            fn __describe() -> Description {
                Description::builtin$schema
            }

            fn __show(&self) -> Option<String> {
                Some(format!("{self:?}"))
            }
        }

        #[diagnostic::do_not_recommend]
        impl Decode<'_> for $type {
            #[inline]
            fn decode_from(reader: &mut Reader<'_>, order: ByteOrder) -> Decoded<Self> {
                let (start, convert): (_, fn($wire) -> Option<Self>) = (reader.offset(), $from_wire);
                convert(<$wire>::decode_from(reader, order)?)
                    .ok_or_else(|| DecodeError::new(start, DecodeErrorKind::OutOfRange))
            }
        }

        #[diagnostic::do_not_recommend]
        impl Encode for $type {
            #[inline]
            fn encode_to(&self, writer: &mut Writer<'_>, order: ByteOrder) -> Encoded {
                let convert: fn(Self) -> $wire = $to_wire;
                convert(*self).encode_to(writer, order)
            }
        }
    )+};
}

converted! {
    char as u32, "char", ("char", &[]), char::from_u32, u32::from;
    usize as u64, "size", ("usize", &[]),
        |size| size.try_into().ok(), |size| size as u64;
    isize as i64, "size", ("isize", &[]),
        |size| size.try_into().ok(), |size| size as i64;
    Ipv4Addr as [u8; 4], "address", ("ipv4", &[]),
        |octets| Some(octets.into()), |ip| ip.octets();
    Ipv6Addr as [u8; 16], "address", ("ipv6", &[]),
        |octets| Some(octets.into()), |ip| ip.octets();
    SocketAddrV4 as (Ipv4Addr, u16), "socket", ("socket_v4", &[]),
        |(ip, port)| Some(Self::new(ip, port)),
        |socket| (*socket.ip(), socket.port());
    SocketAddrV6 as (Ipv6Addr, u16, u32, u32), "socket", ("socket_v6", &[]),
        |(ip, port, flow, scope)| Some(Self::new(ip, port, flow, scope)),
        |socket| (*socket.ip(), socket.port(), socket.flowinfo(), socket.scope_id());
    Duration as (u64, u32), "duration", ("duration", &[]),
        |(seconds, nanos)| (nanos < 1_000_000_000).then(|| Self::new(seconds, nanos)),
        |duration| (duration.as_secs(), duration.subsec_nanos());
}

#[cfg(feature = "std")]
const _: () = {
    use std::time::{SystemTime, UNIX_EPOCH};

    const NANOS: i128 = 1_000_000_000;

    fn from_wire((seconds, nanos): (i64, u32)) -> Option<SystemTime> {
        let (whole, part) = (Duration::from_secs(seconds.unsigned_abs()), Duration::new(0, nanos));
        let time =
            if seconds < 0 { UNIX_EPOCH.checked_sub(whole) } else { UNIX_EPOCH.checked_add(whole) };
        time.filter(|_| i128::from(nanos) < NANOS)?.checked_add(part)
    }

    #[expect(
        clippy::cast_possible_truncation,
        reason = "no system has more than 64 bits of seconds"
    )]
    fn to_wire(time: SystemTime) -> (i64, u32) {
        let nanos = match time.duration_since(UNIX_EPOCH) {
            Ok(after) => after.as_nanos().cast_signed(),
            Err(before) => -before.duration().as_nanos().cast_signed(),
        };
        (nanos.div_euclid(NANOS) as i64, nanos.rem_euclid(NANOS).cast_unsigned() as u32)
    }

    converted!(SystemTime as (i64, u32), "time", ("time", &[]), from_wire, to_wire;);
};

macro_rules! non_zero {
    ($($integer:ty),+) => {
        converted!($(NonZero<$integer> as $integer, "not zero", ("nonzero", &[<$integer>::__describe]),
            Self::new, Self::get;)+);
    };
}

non_zero!(u8, u16, u32, u64, u128, usize, i8, i16, i32, i64, i128, isize);

/// The version of IP, and then the address.
macro_rules! either_version {
    ($($type:ty: $schema:literal, $v4:ty, $v6:ty;)+) => {$(
        #[diagnostic::do_not_recommend]
        impl HasLayout for $type {
            const LAYOUT: WireLayout = u8::LAYOUT.then(<$v4>::LAYOUT.or(<$v6>::LAYOUT));

            fn __describe() -> Description {
                Description::builtin($schema, &[])
            }

            fn __show(&self) -> Option<String> {
                Some(format!("{self:?}"))
            }
        }

        #[diagnostic::do_not_recommend]
        impl Decode<'_> for $type {
            fn decode_from(reader: &mut Reader<'_>, order: ByteOrder) -> Decoded<Self> {
                let start = reader.offset();
                match u8::decode_from(reader, order)? {
                    4 => Decode::decode_from(reader, order).map(Self::V4),
                    6 => Decode::decode_from(reader, order).map(Self::V6),
                    version => Err(unknown_tag(start, version)),
                }
            }
        }

        #[diagnostic::do_not_recommend]
        impl Encode for $type {
            fn encode_to(&self, writer: &mut Writer<'_>, order: ByteOrder) -> Encoded {
                match self {
                    Self::V4(address) => (4_u8, address).encode_to(writer, order),
                    Self::V6(address) => (6_u8, address).encode_to(writer, order),
                }
            }
        }
    )+};
}

either_version! {
    IpAddr: "ip", Ipv4Addr, Ipv6Addr;
    SocketAddr: "socket", SocketAddrV4, SocketAddrV6;
}

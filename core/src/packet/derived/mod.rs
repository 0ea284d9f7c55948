//! The logic of derived packets. The derive turns a field's options into a stack of the codecs
//! here, and otherwise only lists the fields.

#![allow(
    missing_docs,
    missing_debug_implementations,
    clippy::missing_errors_doc,
    reason = "not API"
)]

mod choice;
mod count;
mod integrity;
mod length;
mod number;
mod offset;
mod prefix;
mod region;
mod stream;
mod transformed;
mod value;
mod via;

pub use self::choice::*;
pub use self::count::*;
pub use self::integrity::*;
pub use self::length::*;
pub use self::number::*;
pub use self::offset::*;
pub use self::prefix::*;
pub use self::region::*;
pub use self::stream::*;
pub use self::transformed::*;
pub use self::value::*;
pub use self::via::*;
pub use super::image::Image;
use super::replay::DRIVEN;
use super::{DecodeError, Decoded, EncodeError, Encoded, Reader, Writer};

/// Adds a field to an error's path. With `map_err` each field would have a closure to compile.
pub trait InField {
    #[must_use]
    fn __in_field(self, root: &'static str, step: &'static str) -> Self;
}

macro_rules! in_field {
    ($($error:ty),+) => {$(
        impl<T> InField for Result<T, $error> {
            #[inline]
            fn __in_field(self, root: &'static str, step: &'static str) -> Self {
                self.map_err(|error| error.in_field(root, step))
            }
        }
    )+};
}

in_field!(DecodeError, EncodeError);

/// Runs `fields`, which needs at least `min_len` bytes.
///
/// After this one comparison the compiler can drop the bounds checks of all leading fields of a
/// fixed size. Short input takes a second copy of the code, to learn which field it ends in.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn read_fields<'de, T>(
    reader: &mut Reader<'de>,
    min_len: usize,
    fields: impl FnOnce(&mut Reader<'de>) -> Decoded<T>,
) -> Decoded<T> {
    #[cold]
    #[inline(never)]
    fn explain<'de, T>(
        mut reader: Reader<'de>,
        min_len: usize,
        fields: impl FnOnce(&mut Reader<'de>) -> Decoded<T>,
    ) -> DecodeError {
        let start = reader.clone();
        match fields(&mut reader) {
            Ok(_) => start.too_short(min_len),
            Err(error) => error,
        }
    }

    if reader.rest().len() < min_len {
        return Err(explain(reader.clone(), min_len, fields));
    }
    fields(reader)
}

/// The same for writing. The second copy serves an output that must grow, or only counts.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn write_fields<'a>(
    writer: &mut Writer<'a>,
    min_len: usize,
    fields: impl FnOnce(&mut Writer<'a>) -> Encoded,
) -> Encoded {
    #[cold]
    #[inline(never)]
    fn cramped<'a>(
        writer: &mut Writer<'a>,
        fields: impl FnOnce(&mut Writer<'a>) -> Encoded,
    ) -> Encoded {
        fields(writer)
    }

    if writer.output.room() >= min_len {
        return fields(writer);
    }
    // The call gets a copy, so that no pointer to the writer escapes and it can stay in registers.
    let mut moved = move_out(writer);
    let result = cramped(&mut moved, fields);
    move_back(writer, moved);
    result
}

// These two are not generic, so that a debug build has one copy for all packets.
#[cfg_attr(not(debug_assertions), inline(always))]
fn move_out<'a>(writer: &mut Writer<'a>) -> Writer<'a> {
    core::mem::replace(writer, Writer::over(&mut []))
}

#[cfg_attr(not(debug_assertions), inline(always))]
fn move_back<'a>(writer: &mut Writer<'a>, moved: Writer<'a>) {
    core::mem::forget(core::mem::replace(writer, moved));
}

/// Runs `write`, which may need more than one pass. `Writer::write` sees to that, but a user can
/// also call `encode_to` directly.
#[cfg_attr(not(debug_assertions), inline(always))]
pub fn driven<'a>(writer: &mut Writer<'a>, write: impl Fn(&mut Writer<'a>) -> Encoded) -> Encoded {
    #[cold]
    #[inline(never)]
    fn drive<'a>(writer: &mut Writer<'a>, write: &dyn Fn(&mut Writer<'a>) -> Encoded) -> Encoded {
        writer.attempt(write)
    }

    if writer.marked(DRIVEN) { write(writer) } else { drive(writer, &write) }
}

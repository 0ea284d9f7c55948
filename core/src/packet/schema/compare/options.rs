//! Options, and the byte order that they pass down.

use alloc::collections::BTreeSet;
use alloc::format;

use super::walk::{Pair, Place, Walk};
use crate::packet::schema::model::{Options, Value};
use crate::packet::schema::print::In;

/// They count only through the order that results.
const ORDER: &[&str] = &["big", "little", "order"];

/// The options of types and variants that put nothing after the last field.
const OF_SHAPE: &[&str] = &["assert", "byte_len", "context", "lsb_first", "magic", "peek", "tag"];

/// The options of a field that read nothing if the field is absent, and nothing after its value.
const OF_VALUE: &[&str] = &[
    "bits",
    "byte_count",
    "byte_len",
    "context",
    "converted",
    "count",
    "default",
    "fill",
    "last",
    "len",
    "padded",
    "rest",
    "tag",
    "trailing",
    "twos_complement",
    "until",
    "value",
    "varint",
    "when",
    "zigzag",
];

/// Those that put something before a field, in the byte order of its type.
const BEFORE: &[&str] = &["align", "fixed_bits", "magic", "pad", "rest_len"];

/// Whether the option only says how the value is written, if it is there.
pub(super) fn is_of_value(name: &str) -> bool {
    ORDER.contains(&name) || OF_VALUE.contains(&name)
}

/// Whether the option is known to put nothing after the field's value.
pub(super) fn leaves_end(name: &str) -> bool {
    is_of_value(name) || BEFORE.contains(&name) || name == "assert"
}

/// Whether the option reads bytes whose order could matter.
fn is_ordered(name: &str, value: &Value) -> bool {
    match (name, value) {
        ("len" | "byte_len" | "rest_len" | "tag" | "flags", Value::Text(width)) => {
            let format = width.split([' ', '(']).next().unwrap_or_default();
            !matches!(format, "u8" | "i8" | "varint" | "zigzag" | "string" | "rest")
        }
        ("magic", Value::Text(magic)) => !magic.starts_with('"'),
        ("align_after" | "pad_after" | "lsb_first" | "origin" | "peek" | "stream", _) => false,
        _ => !leaves_end(name),
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Order {
    Big,
    Little,
    /// By an expression that both sides have in the same place.
    Chosen,
    /// By an expression that the other side lacks.
    Unmatched,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Orders(Pair<Order>);

impl Orders {
    pub(super) const AT_ROOT: Self = Self(Pair { writer: Order::Big, reader: Order::Big });

    /// The orders inside something with these options.
    pub(super) fn under(self, options: Pair<&Options>) -> Self {
        let matched = options.writer.get("order") == options.reader.get("order");
        Self(options.zip(self.0).map(|(options, inherited)| match inherited {
            _ if options.has("big") => Order::Big,
            _ if options.has("little") => Order::Little,
            _ if options.has("order") && matched => Order::Chosen,
            _ if options.has("order") => Order::Unmatched,
            inherited => inherited,
        }))
    }
}

impl<'a> Walk<'a> {
    /// For bytes whose order matters.
    pub(super) fn same_order(&mut self, Orders(orders): Orders, path: &str) {
        if orders.writer == Order::Unmatched && orders.reader == Order::Unmatched {
            self.conflict(path, "another expression now chooses the byte order");
        } else if orders.writer != orders.reader {
            let name = |order| match order {
                Order::Big => "big-endian",
                Order::Little => "little-endian",
                Order::Chosen => "chosen at run time",
                Order::Unmatched => "chosen by an expression of its own",
            };
            self.changed(path, "the byte order ", orders.map(name));
        }
    }

    /// Compares the options of a type or a variant, and returns the place of its fields.
    pub(super) fn shape_options(
        &mut self,
        options: Pair<&'a Options>,
        place: Place,
        path: &str,
    ) -> Place {
        let orders = place.orders.under(options);
        self.options(options, &[], [orders; 2], path);
        let is_known = |name| ORDER.contains(&name) || OF_SHAPE.contains(&name);
        let at_end = place.at_end || options.writer.has("byte_len");
        Place { orders, at_end: at_end && options.writer.names().all(is_known), ..place }
    }

    /// Compares all options but the `ignored`. The orders are those around a field, and inside it.
    pub(super) fn options(
        &mut self,
        options: Pair<&'a Options>,
        ignored: &[&str],
        [around, inside]: [Orders; 2],
        path: &str,
    ) {
        let names: BTreeSet<_> = options.writer.names().chain(options.reader.names()).collect();
        for name in
            names.into_iter().filter(|name| !ORDER.contains(name) && !ignored.contains(name))
        {
            let orders = if BEFORE.contains(&name) { around } else { inside };
            match (options.writer.get(name), options.reader.get(name)) {
                (Some(Value::Type(writer)), Some(Value::Type(reader))) => {
                    let place = Place { orders, at_end: false, inspected: true };
                    self.types(Pair { writer, reader }, place, None, path);
                }
                (Some(writer), Some(reader)) if writer == reader => {
                    if is_ordered(name, writer) {
                        self.same_order(orders, path);
                    }
                    if !leaves_end(name) && is_ordered(name, writer) && name != "checksum" {
                        // Which order an unknown option takes is not known either.
                        self.same_order(around, path);
                    }
                }
                // What only the writer checks cannot stop the reader.
                (Some(_), None) if name == "assert" => {}
                (writer, reader) => self.option_differs(name, Pair { writer, reader }, path),
            }
        }
    }

    pub(super) fn option_differs(&mut self, name: &str, values: Pair<Option<&Value>>, path: &str) {
        let spelled = |(schema, value): (_, Option<_>)| Some(In(schema, (name, value?)));
        let reason = match self.old_and_new(self.schemas.zip(values).map(spelled)) {
            (Some(old), Some(new)) => format!("had `{old}`, and now has `{new}`"),
            (Some(old), None) => format!("no longer has `{old}`"),
            (None, Some(new)) => format!("now has `{new}`"),
            (None, None) => return,
        };
        self.conflict(path, reason);
    }
}

use proc_macro2::Ident;
use syn::{Attribute, Data, DeriveInput, Fields, LitInt, Member, Variant};

use super::model::{Field, Layout, Order, Packet, Shape};
use crate::support::{Errors, Options, Runtime};

const TAG_TYPES: &[&str] = &["u8", "u16", "u32", "u64", "i8", "i16", "i32", "i64"];
const LEN_TYPES: &[&str] = &["u8", "u16", "u32", "u64"];

pub(super) fn parse<'a>(input: &'a DeriveInput, errors: &mut Errors) -> Packet<'a> {
    let (place, forms): (_, &[_]) = match input.data {
        Data::Enum(_) => {
            ("on an enum", &["tag = type", "big", "little", "lsb_first", "crate = path"])
        }
        _ => ("on a struct", &["big", "little", "lsb_first", "crate = path"]),
    };
    let options = Options::of(&input.attrs, "packet", place, forms, errors);
    let repr = repr(&input.attrs);
    let (tag, shapes) = match &input.data {
        Data::Struct(data) => (
            None,
            vec![Shape {
                variant: None,
                tag: None,
                other: None,
                fields: fields(&data.fields, errors),
            }],
        ),
        Data::Enum(data) => {
            let of_repr = repr.clone().filter(|repr| TAG_TYPES.iter().any(|name| repr == name));
            let tag = integer_type(&options, "tag", TAG_TYPES, errors).or(of_repr);
            let shapes = data.variants.iter().map(|each| variant(each, errors)).collect();
            (Some(tag.unwrap_or_else(|| quote::format_ident!("u8"))), shapes)
        }
        Data::Union(data) => {
            errors.add(data.union_token, "a packet is a struct or an enum, not a union");
            (None, Vec::new())
        }
    };
    Packet {
        input,
        runtime: Runtime::new(options.value("crate", errors)),
        order: order(&options, errors).map(|(order, _)| order),
        lsb_first: options.flag("lsb_first", errors).is_some(),
        tag,
        repr,
        shapes,
    }
}

/// The integer type in `#[repr(..)]`.
fn repr(attributes: &[Attribute]) -> Option<Ident> {
    let lists = attributes.iter().filter_map(|attribute| attribute.meta.require_list().ok());
    let words =
        lists.filter(|list| list.path.is_ident("repr")).flat_map(|list| list.tokens.clone());
    words
        .filter_map(|word| syn::parse2::<Ident>(word.into()).ok())
        .find(|word| word.to_string().starts_with(['u', 'i']))
}

fn variant<'a>(variant: &'a Variant, errors: &mut Errors) -> Shape<'a> {
    let options =
        Options::of(&variant.attrs, "packet", "on a variant", &["tag = value", "other"], errors);
    options.exclusive(&["tag", "other"], errors);
    Shape {
        variant: Some(variant),
        tag: options.value("tag", errors),
        other: options.flag("other", errors),
        fields: fields(&variant.fields, errors),
    }
}

fn fields<'a>(fields: &'a Fields, errors: &mut Errors) -> Vec<Field<'a>> {
    let parse = |(field, member): (&'a syn::Field, Member)| {
        let forms = &[
            "big",
            "little",
            "bits = N",
            "len = type",
            "count = expression",
            "rest",
            "assert = condition",
        ];
        let options = Options::of(&field.attrs, "packet", "on a field", forms, errors);
        options.exclusive(&["bits", "len", "count", "rest"], errors);
        let layouts = [
            options.value("bits", errors).and_then(|bits| width(&bits, errors)).map(Layout::Bits),
            integer_type(&options, "len", LEN_TYPES, errors).map(Layout::Prefixed),
            options.value("count", errors).map(Layout::Counted),
            options.flag("rest", errors).map(|_| Layout::Rest),
        ];
        Field {
            member,
            ty: &field.ty,
            order: order(&options, errors),
            layout: layouts.into_iter().flatten().next().unwrap_or(Layout::Plain),
            assert: options.value("assert", errors),
        }
    };
    fields.iter().zip(fields.members()).map(parse).collect()
}

fn width(bits: &LitInt, errors: &mut Errors) -> Option<u32> {
    let width = bits.base10_parse().ok().filter(|width| (1..=128).contains(width));
    if width.is_none() {
        errors.add(bits, "a bit field is 1 to 128 bits wide");
    }
    width
}

fn order(options: &Options, errors: &mut Errors) -> Option<(Order, Ident)> {
    options.exclusive(&["big", "little"], errors);
    let big = options.flag("big", errors).map(|option| (Order::Big, option));
    big.or(options.flag("little", errors).map(|option| (Order::Little, option)))
}

fn integer_type(
    options: &Options,
    name: &str,
    allowed: &[&str],
    errors: &mut Errors,
) -> Option<Ident> {
    let value: proc_macro2::TokenStream = options.value(name, errors)?;
    let ty =
        syn::parse2::<Ident>(value.clone()).ok().filter(|ty| allowed.iter().any(|name| ty == name));
    if ty.is_none() {
        let hint = if name == "len" {
            "; for a length that earlier fields give, use `count = ..`"
        } else {
            ""
        };
        errors.add(
            value,
            format!("`{name}` takes one of the types `{}`{hint}", allowed.join("`, `")),
        );
    }
    ty
}

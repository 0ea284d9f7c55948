use quote::ToTokens;
use syn::Expr;

use super::expression;
use super::model::{Base, Field, Filler, Items, Packet, Part, Presence, Shape, Step, width_of};
use crate::support::{Errors, spelling};

pub(super) fn check(packet: &Packet<'_>, errors: &mut Errors) {
    // A width that could not be read would make every sum after it wrong too.
    let sums_are_reliable = !errors.any();
    for shape in &packet.shapes {
        for (index, field) in shape.fields.iter().enumerate() {
            check_options(field, errors);
            check_width(field, errors);
            check_position(&shape.fields[index..], errors);
            check_span(shape, index, errors);
        }
        let steps = shape.steps();
        for step in steps.iter().filter(|_| sums_are_reliable) {
            if let Step::Run(run) = step {
                check_run(shape, run, errors);
            }
        }
        if steps
            .iter()
            .any(|step| matches!(step, Step::Filler(Filler::Region(len), _) if len.varint))
        {
            for option in shape
                .fields
                .iter()
                .flat_map(|field| among(field, &["checksum", "align", "align_after"]))
            {
                errors.add(option, format!("`{option}` needs offsets that a varint `byte_len` or `rest_len` would move; put these fields in a type of their own"));
            }
        }
        check_tag_holder(packet, shape, errors);
    }
    for other in packet.shapes.iter().filter_map(|shape| shape.other.as_ref()).skip(1) {
        errors.add(other, "only one variant can take the `other` tags");
    }
}

fn among<'f>(field: &'f Field<'_>, names: &'f [&str]) -> impl Iterator<Item = &'f syn::Ident> {
    names.iter().filter_map(|name| field.option(name))
}

fn check_tag_holder(packet: &Packet<'_>, shape: &Shape<'_>, errors: &mut Errors) {
    let (Some(tag), Some(variant), true) = (packet.tag, shape.variant, shape.holds_tag()) else {
        return;
    };
    match shape.fields.first() {
        None => {
            let (name, tag) = (&variant.ident, tag.integer());
            errors.add(name, format!("a variant with many tags keeps its own in its first field, as in `{name}({tag})`"));
        }
        Some(field) if !field.options.is_empty() => {
            errors.add(field.place(), "this field holds the tag, so it takes no options");
        }
        Some(_) => {}
    }
}

/// Options that would silently do nothing beside another.
fn check_options(field: &Field<'_>, errors: &mut Errors) {
    const AROUND: &[&str] =
        &["magic", "fixed_bits", "pad", "pad_after", "align", "align_after", "rest_len"];
    let mut refuse = |name: &str, clashes: &dyn Fn(&str) -> bool| {
        let others =
            field.options.iter().filter(|other| *other != name && clashes(&other.to_string()));
        for other in others.filter(|_| field.option(name).is_some()) {
            errors.add(other, format!("`{other}` cannot be used with `{name}`; keep one of them"));
        }
    };
    refuse("skip", &|other| !["assert", "message"].contains(&other));
    refuse("checksum", &|other| {
        !AROUND.contains(&other) && !["over", "big", "little", "order", "skip"].contains(&other)
    });
    refuse("padded", &|other| {
        ["bits", "varint", "zigzag", "with", "tag", "context"].contains(&other)
    });
    refuse("bits", &|other| ["with", "tag", "context"].contains(&other));
    refuse("context", &|other| ["varint", "zigzag"].contains(&other));
    for presence in among(field, &["when", "trailing", "default"]) {
        for other in
            among(field, AROUND).filter(|other| *other != "fixed_bits" && *other != "rest_len")
        {
            errors.add(other, format!("`{other}` would be there even when `{presence}` leaves the field out; put it on a neighbour, or in the field's type"));
        }
    }
}

fn check_width(field: &Field<'_>, errors: &mut Errors) {
    let ty = spelling(field.ty);
    let digits = if ty == "bool" { Some("1") } else { ty.strip_prefix(['u', 'i']) };
    let width =
        digits.and_then(|digits| digits.parse::<u32>().ok()).filter(|_| field.via.is_none());
    if let (Some(option), true) = (field.option("zigzag"), width.is_some() && ty.starts_with('u')) {
        errors.add(option, "`zigzag` is for signed integers; use `varint`");
    }
    let Some(bits) = field.bits else { return };
    if width.is_some_and(|width| width < bits) {
        errors.add(field.ty, format!("`{ty}` cannot hold {bits} bits"));
    }
    if field.bits_in_run().is_none() && matches!(field.base, Base::Plain) && !bits.is_multiple_of(8)
    {
        errors.add(field.option("bits"), "with its other options this field cannot share a byte, so `bits` must be a multiple of 8");
    }
}

/// Checks the first of `fields` against those after it.
fn check_position(fields: &[Field<'_>], errors: &mut Errors) {
    let [field, later @ ..] = fields else { return };
    let mut written = later.iter().filter(|field| !matches!(field.presence, Presence::Skip(_)));
    let takes_all = matches!(field.items, Some(Items::Rest)) && field.size.is_none();
    if takes_all && (written.next().is_some() || !field.after.is_empty()) {
        errors.add(field.place(), "a `rest` field takes all that is left, so it must be the last");
    } else if matches!(field.presence, Presence::Trailing) && written.next().is_some() {
        errors
            .add(field.place(), "a `trailing` field must be the last; for several, use `default`");
    } else if matches!(field.presence, Presence::Default(_))
        && let Some(required) = written.next().filter(|next| {
            matches!(next.presence, Presence::Always) && !matches!(next.items, Some(Items::Rest))
        })
    {
        errors.add(
            required.place(),
            "this follows a `default` field, so the input may have ended; give it `default` too",
        );
    }

    let mut inputs = field.inputs();
    if let Presence::Default(value) | Presence::Skip(value) = &field.presence {
        inputs.push(value);
    }
    inputs.into_iter().for_each(|input| check_names(input, fields, errors));
    if let Some(assertion) = &field.assert {
        check_names(&assertion.condition, later, errors);
    }
}

fn check_names(expression: &Expr, unread: &[Field<'_>], errors: &mut Errors) {
    expression::replace_fields(expression, unread, |_, name| {
        errors.add(
            name,
            format!("`{name}` has not been read yet; only earlier fields can be used here"),
        );
        name.to_token_stream()
    });
}

fn check_span(shape: &Shape<'_>, index: usize, errors: &mut Errors) {
    if shape.span(index).is_none_or(|(from, to)| from >= to) {
        errors.add(
            &shape.fields[index].over,
            "`over` takes a range of this type's fields, in order, as in `kind..=data` or `..`",
        );
    }
}

fn check_run(shape: &Shape<'_>, run: &[Part], errors: &mut Errors) {
    let Some(last) = run.last().map(|part| shape.fields[part.field].place()) else { return };
    let bits = width_of(run);
    if !bits.is_multiple_of(8) {
        let spare = 8 - bits % 8;
        errors.add(last, format!("these bit fields add up to {bits} bits, which is not whole bytes; add a field with `bits = {spare}`"));
    } else if bits > 128 {
        errors.add(
            last,
            format!("{bits} bits pass without a byte boundary between fields; the most is 128"),
        );
    }
    for part in run.iter().filter(|part| run.len() > 1 && part.fixed.is_none()) {
        for option in among(&shape.fields[part.field], &["big", "little", "order"]) {
            errors.add(option, "a field that shares a byte has no byte order; for the other bit order put `#[packet(lsb_first)]` on the type");
        }
    }
}

use quote::ToTokens;
use syn::Member;

use super::expression;
use super::model::{Field, Layout, Packet, Shape, Step};
use crate::support::{Errors, spelling};

pub(super) fn check(packet: &Packet<'_>, errors: &mut Errors) {
    // A width that could not be read would make every sum after it wrong too.
    let sums_are_reliable = !errors.any();
    for shape in &packet.shapes {
        for (index, field) in shape.fields.iter().enumerate() {
            check_field(shape, index, field, errors);
        }
        for step in shape.steps().into_iter().filter(|_| sums_are_reliable) {
            if let Step::Run { fields, bits } = step {
                check_run(&shape.fields[fields], bits, errors);
            }
        }
    }

    let others = packet.shapes.iter().filter_map(|shape| Some((shape.other.as_ref()?, shape)));
    for (count, (other, shape)) in others.enumerate() {
        let tag = spelling(&packet.tag);
        match shape.fields.first() {
            _ if count > 0 => errors.add(other, "only one variant can take the `other` tags"),
            None => errors.add(
                other,
                format!(
                    "an `other` variant keeps its tag in its first field, as in `Other({tag})`"
                ),
            ),
            Some(Field { layout: Layout::Plain, order: None, assert: None, .. }) => {}
            Some(field) => {
                errors.add(place(field), "this field holds the tag, so it takes no options");
            }
        }
    }
}

/// The field's name, or its type if it has none.
fn place(field: &Field<'_>) -> impl ToTokens {
    match &field.member {
        Member::Named(name) => name.to_token_stream(),
        Member::Unnamed(_) => field.ty.to_token_stream(),
    }
}

fn check_field(shape: &Shape<'_>, index: usize, field: &Field<'_>, errors: &mut Errors) {
    match &field.layout {
        Layout::Rest if index + 1 < shape.fields.len() => {
            errors
                .add(place(field), "a `rest` field takes all that is left, so it must be the last");
        }
        Layout::Counted(count) => check_names(count, &shape.fields[index..], errors),
        Layout::Bits(bits) => {
            let ty = spelling(field.ty);
            let digits = if ty == "bool" { Some("1") } else { ty.strip_prefix(['u', 'i']) };
            if digits
                .and_then(|digits| digits.parse::<u32>().ok())
                .is_some_and(|width| width < *bits)
            {
                errors.add(field.ty, format!("`{ty}` cannot hold {bits} bits"));
            }
        }
        _ => {}
    }
    if let Some(condition) = &field.assert {
        check_names(condition, &shape.fields[index + 1..], errors);
    }
}

fn check_names(expression: &syn::Expr, unread: &[Field<'_>], errors: &mut Errors) {
    expression::replace_fields(expression, unread, |_, name| {
        errors.add(
            name,
            format!("`{name}` has not been read yet; only earlier fields can be used here"),
        );
        name.to_token_stream()
    });
}

fn check_run(run: &[Field<'_>], bits: u32, errors: &mut Errors) {
    let Some(last) = run.last() else { return };
    if !bits.is_multiple_of(8) {
        let spare = 8 - bits % 8;
        errors.add(place(last), format!("these bit fields add up to {bits} bits, which is not whole bytes; add a field with `bits = {spare}`"));
    } else if bits > 128 {
        errors.add(
            place(last),
            format!("{bits} bits pass without a byte boundary between fields; the most is 128"),
        );
    }
    for (_, option) in run.iter().filter(|_| run.len() > 1).filter_map(|field| field.order.as_ref())
    {
        errors.add(option, "a field that shares a byte has no byte order; for the other bit order put `#[packet(lsb_first)]` on the type");
    }
}

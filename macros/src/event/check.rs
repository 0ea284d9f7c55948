use syn::{Data, Fields};

use super::parse::Event;
use crate::support::Errors;

/// Reports mistakes, and takes out of `event` what could not be expanded.
pub(super) fn check(event: &mut Event<'_>, errors: &mut Errors) {
    if let Some(lifetime) = event.input.generics.lifetimes().next() {
        let message = "an event outlives the call that sends it, so it cannot borrow; \
                       use owned fields, or `Pooled` ones";
        errors.add(lifetime, message);
    }
    if event.split.is_some() && !(can_split(event, errors) && event.reply.is_none()) {
        event.split = None;
    } else if event.shapes.iter().any(|shape| !shape.keys.is_empty()) {
        let keyless = event.shapes.iter().filter(|shape| shape.keys.is_empty() && !shape.has_path);
        for variant in keyless.filter_map(|shape| shape.variant) {
            let message = format!(
                "`{variant}` has no key, but other variants have; mark one of its fields `#[event(key)]`"
            );
            errors.add(variant, message);
        }
    }
}

fn can_split(event: &mut Event<'_>, errors: &mut Errors) -> bool {
    if !matches!(event.input.data, Data::Enum(_)) {
        errors.add(&event.split, "`split` is for an enum whose variants each hold one event");
        return false;
    }
    let mut all_newtypes = true;
    for shape in &mut event.shapes {
        if !matches!(shape.fields, Fields::Unnamed(fields) if fields.unnamed.len() == 1) {
            let name = shape.variant.map(ToString::to_string).unwrap_or_default();
            let message =
                format!("a variant of a split enum holds one event, as in `{name}({name})`");
            errors.add(shape.variant, message);
            all_newtypes = false;
        }
        for key in shape.keys.drain(..) {
            errors
                .add(key.option, "a split enum has no key; mark a field of the payload's own type");
        }
    }
    all_newtypes
}

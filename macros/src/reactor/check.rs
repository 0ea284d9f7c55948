use std::collections::HashMap;

use proc_macro2::Ident;
use syn::{DeriveInput, GenericParam, Safety, Type};

use super::module::Module;
use super::parse::{Function, Passing, Reactor, Trigger};
use crate::support::{Errors, mentions, spelling, ungroup};

const GENERATED: [&str; 3] = ["Input", "Output", "Cx"];

/// Reports a missing `#[state]`, and goes on with the type that it was likely meant for.
pub(super) fn find_state(reactor: &mut Reactor, module: &Module, errors: &mut Errors) {
    if !reactor.states.is_empty() {
        return;
    }
    let is_borrowed = |ty: &&DeriveInput| {
        reactor.functions.iter().any(|function| mentions(function.argument(0), &ty.ident))
    };
    let only = || module.types().next().filter(|_| module.types().count() == 1);
    let likely = module.types().find(is_borrowed).or_else(only);
    let mistake = format!("the reactor `{}` has no state", module.name);
    match likely {
        Some(DeriveInput { ident, .. }) => {
            errors.add(ident, format!("{mistake}; put `#[state]` on `{ident}`"));
        }
        None => errors.add(&module.name, format!("{mistake}; mark one struct in it `#[state]`")),
    }
    reactor.states.extend(likely.cloned());
}

/// What can be checked without the part's reactor.
pub(super) fn check_part(part: &Reactor, errors: &mut Errors) {
    for state in &part.states {
        let advice = "its handlers borrow the state of the reactor that lists it";
        errors.add(&state.ident, format!("a part has no `#[state]` of its own; {advice}"));
    }
    for function in &part.functions {
        check_signature(function, None, errors);
    }
}

pub(super) fn check(reactor: &Reactor, module: &Ident, errors: &mut Errors) {
    let state = reactor.states.first();
    if let Some(state) = state {
        for other in &reactor.states[1..] {
            errors
                .add(&other.ident, format!("a reactor has one state, and `{}` is it", state.ident));
        }
        if let Some(lifetime) = state.generics.lifetimes().next() {
            errors.add(lifetime, "a reactor's state cannot borrow; use owned fields or `Arc`");
        }
    }

    let mut taken: HashMap<String, &Function> = HashMap::new();
    let mut events: Vec<_> = reactor.header.sent().collect();
    for function in &reactor.functions {
        if !check_signature(function, state, errors) {
            continue;
        }
        check_options(reactor, function, errors);
        events.extend(function.event().filter(|_| function.part.is_none()).map(|(event, _)| event));
        let subject = match (&function.trigger, function.event()) {
            (Trigger::Start, _) => "is the start hook".into(),
            (Trigger::Every(_), _) => continue,
            (Trigger::Loop, _) => "is the loop hook".into(),
            (Trigger::BatchEnd, _) => "is the hook for the end of a batch".into(),
            (_, Some((event, _))) => format!("handles `{}`", spelling(event)),
            (_, None) => "is the stop hook".into(),
        };
        let first = *taken.entry(subject.clone()).or_insert(function);
        if !std::ptr::eq(first, function) {
            let subject =
                if first.observes() { subject.replacen("handles", "observes", 1) } else { subject };
            let part = first.part.as_ref().map(|part| format!("{}::", spelling(part)));
            let first = format!("{}{}", part.unwrap_or_default(), first.name());
            errors.add(
                function.name(),
                format!("`{first}` already {subject}; keep one, and call the other from it"),
            );
        }
    }

    // After another mistake, the handler may be one that was left out.
    let is_sound = !errors.any();
    for own in reactor.header.own.iter().filter(|_| is_sound) {
        let name = spelling(own);
        if !reactor.handlers().any(|(_, event)| spelling(event) == name) {
            let advice = "give it an `#[on]` function that takes that type, spelt the same way";
            errors.add(
                own,
                format!("`{module}` sends `{name}` to itself, but does not handle it; {advice}"),
            );
        }
    }
    for event in events {
        let name = spelling(event);
        if GENERATED.contains(&&*name) {
            let advice = format!("name your event by its path, as in `super::{name}`");
            errors.add(event, format!("inside a reactor, `{name}` is a generated type; {advice}"));
        }
    }
}

/// Checks a handler's options against its event.
fn check_options(reactor: &Reactor, function: &Function, errors: &mut Errors) {
    let (Trigger::Event(handling), Some((event, passing))) = (&function.trigger, function.event())
    else {
        return;
    };
    let name = spelling(event);
    if reactor.owns(event) && (handling.observe || handling.create) {
        let (option, reason) = if handling.observe {
            ("observe", "so this function must handle it")
        } else {
            ("create", "so its entity exists already")
        };
        let advice = format!("remove `{option}`, or use two events");
        errors.add(event, format!("`{name}` is listed in `own(..)`, {reason}; {advice}"));
    } else if handling.observe && !matches!(passing, Passing::Shared) {
        let message = format!("an observer only looks at its event; take it as `&{name}`");
        errors.add(function.argument(1), message);
    }
}

/// Whether the function has the right arguments.
fn check_signature(function: &Function, state: Option<&DeriveInput>, errors: &mut Errors) -> bool {
    let signature = &function.signature;
    let state_name = state.map_or_else(|| "State".into(), |state| state.ident.to_string());
    let (what, event) =
        if function.is_hook() { ("hook", "") } else { ("handler", ", event: Event") };
    let form = format!(
        "write `fn {}(state: &mut {state_name}{event})`, and add `cx: &mut Cx` to send events",
        function.name()
    );
    if let Safety::Unsafe(keyword) = &signature.safety {
        errors.add(keyword, format!("a {what} cannot be `unsafe`"));
    }
    if let Some(receiver) = signature.receiver() {
        errors.add(receiver, format!("a {what} is a function, not a method; {form}"));
        return false;
    }
    let required = function.required_arguments();
    if !(required..=required + 1).contains(&signature.inputs.len()) {
        errors.add(
            function.name(),
            format!("a {what} takes {required} or {} arguments; {form}", required + 1),
        );
        return false;
    }

    let mut valid = true;
    let mut expect = |index: usize, is_right: &dyn Fn(&Type) -> bool, message: String| {
        if let Some(argument) =
            function.argument(index).filter(|argument| valid && !is_right(argument))
        {
            errors.add(argument, message);
            valid = false;
        }
    };
    expect(
        0,
        &|ty| matches!(ty, Type::Reference(_)),
        format!("the first argument borrows the state; {form}"),
    );
    if !function.is_hook() {
        let is_cx = |ty: &Type| matches!(ty, Type::Reference(to) if mentions(ungroup(&to.elem), &quote::format_ident!("Cx")));
        expect(1, &|ty| !is_cx(ty), format!("the second argument is the event; {form}"));
        let is_opaque = |ty: &Type| mentions(ty, &quote::format_ident!("impl"));
        expect(1, &|ty| !is_opaque(ty), "a handler takes one event type, not `impl Trait`".into());
    }
    let is_exclusive = |ty: &Type| matches!(ty, Type::Reference(to) if to.mutability.is_some());
    expect(
        required,
        &is_exclusive,
        format!("the last argument of this {what} can only be `&mut Cx`"),
    );

    for parameter in &signature.generics.params {
        let name = match parameter {
            GenericParam::Type(parameter) => &parameter.ident,
            GenericParam::Const(parameter) => &parameter.ident,
            GenericParam::Lifetime(_) => continue,
        };
        if state.is_some_and(|state| !mentions(state.generics.split_for_impl().1, name)) {
            errors.add(name, format!("`{name}` is not a parameter of `{state_name}`; a {what} is generic only over the state's parameters, under the same names"));
            valid = false;
        }
    }
    valid
}

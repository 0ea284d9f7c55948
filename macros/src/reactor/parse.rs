use std::collections::HashMap;

use proc_macro2::{Ident, TokenStream};
use syn::{Attribute, DeriveInput, FnArg, Path, Signature, Type, parse_quote};

use super::module::{Kind, Module};
use super::period::Period;
use crate::support::{Errors, Options, Runtime, spelling, ungroup};

/// The attribute's own options.
#[derive(Clone)]
pub(super) struct Header {
    pub(super) runtime: Runtime,
    pub(super) emits: Vec<Type>,
    pub(super) asks: Vec<Type>,
    pub(super) asks_all: Vec<Type>,
    pub(super) own: Vec<Type>,
    pub(super) local: bool,
    pub(super) parts: Vec<Path>,
    pub(super) is_part: bool,
}

pub(super) struct Reactor {
    pub(super) header: Header,
    /// Every type marked `#[state]`; there should be one.
    pub(super) states: Vec<DeriveInput>,
    pub(super) functions: Vec<Function>,
    /// The events of the parts' handlers as they were written, by the spelling of their aliases.
    pub(super) aliases: HashMap<String, Type>,
}

/// A function marked `#[on]`.
pub(super) struct Function {
    pub(super) signature: Signature,
    pub(super) trigger: Trigger,
    /// The module that it is in, if that is not the reactor's own.
    pub(super) part: Option<Path>,
}

pub(super) enum Trigger {
    Start,
    Stop,
    Every(Period),
    Loop,
    BatchEnd,
    Event(Handling),
}

/// The options of a handler.
#[derive(Clone, Copy)]
#[expect(clippy::struct_excessive_bools, reason = "one for each option")]
pub(super) struct Handling {
    pub(super) every_shard: bool,
    pub(super) any_shard: bool,
    pub(super) optional: bool,
    pub(super) observe: bool,
    pub(super) urgent: bool,
    pub(super) create: bool,
}

/// How a handler takes its event.
pub(super) enum Passing {
    Value,
    Shared,
    Exclusive,
}

impl Header {
    /// The events that leave the reactor, in the order of the variants of `Output`.
    pub(super) fn sent(&self) -> impl Iterator<Item = &Type> {
        self.emits.iter().chain(&self.asks).chain(&self.asks_all)
    }
}

impl Reactor {
    pub(super) fn has(&self, is_wanted: impl Fn(&Trigger) -> bool) -> bool {
        self.functions.iter().any(|function| is_wanted(&function.trigger))
    }

    /// The user's words for a handler's event.
    pub(super) fn written<'a>(&'a self, event: &'a Type) -> &'a Type {
        self.aliases.get(&spelling(event)).unwrap_or(event)
    }

    pub(super) fn owns(&self, event: &Type) -> bool {
        self.header.own.iter().any(|own| spelling(own) == spelling(self.written(event)))
    }

    pub(super) fn handlers(&self) -> impl Iterator<Item = (&Function, &Type)> {
        self.functions.iter().filter_map(|function| Some((function, function.event()?.0)))
    }
}

impl Function {
    pub(super) fn name(&self) -> &Ident {
        &self.signature.ident
    }

    pub(super) fn is_hook(&self) -> bool {
        !matches!(self.trigger, Trigger::Event(_))
    }

    pub(super) fn observes(&self) -> bool {
        matches!(self.trigger, Trigger::Event(Handling { observe: true, .. }))
    }

    pub(super) fn is_async(&self) -> bool {
        self.signature.asyncness.is_some()
    }

    pub(super) fn argument(&self, index: usize) -> Option<&Type> {
        match self.signature.inputs.iter().nth(index)? {
            FnArg::Typed(argument) => Some(ungroup(&argument.ty)),
            FnArg::Receiver(_) => None,
        }
    }

    /// How many arguments come before the optional context.
    pub(super) fn required_arguments(&self) -> usize {
        if self.is_hook() { 1 } else { 2 }
    }

    pub(super) fn event(&self) -> Option<(&Type, Passing)> {
        Some(match self.argument(1).filter(|_| !self.is_hook())? {
            Type::Reference(to) if to.mutability.is_some() => {
                (ungroup(&to.elem), Passing::Exclusive)
            }
            Type::Reference(to) => (ungroup(&to.elem), Passing::Shared),
            event => (event, Passing::Value),
        })
    }
}

pub(super) fn header(arguments: TokenStream, errors: &mut Errors) -> Header {
    let forms = &[
        "emits(..)",
        "asks(..)",
        "asks_all(..)",
        "own(..)",
        "parts(..)",
        "part",
        "local",
        "crate = path",
    ];
    let options = Options::parse(arguments, "of `#[reactor]`", forms, errors);
    let is_part = options.flag("part", errors).is_some();
    let of_reactor = options.names().find(|(name, _)| is_part && !["part", "crate"].contains(name));
    if let Some((name, option)) = of_reactor {
        errors.add(
            option,
            format!(
                "a part has no `{name}` of its own; move it to the reactor that lists this part"
            ),
        );
    }
    Header {
        runtime: Runtime::new(options.value("crate", errors)),
        emits: options.types("emits", errors),
        asks: options.types("asks", errors),
        asks_all: options.types("asks_all", errors),
        own: options.types("own", errors),
        local: options.flag("local", errors).is_some(),
        parts: parts(&options, errors),
        is_part,
    }
}

fn parts(options: &Options, errors: &mut Errors) -> Vec<Path> {
    let listed = options.types("parts", errors);
    let path = |part: Type| match ungroup(&part) {
        Type::Path(syn::TypePath { qself: None, path, .. })
            if path.segments.iter().all(|segment| segment.arguments.is_none()) =>
        {
            Some(path.clone())
        }
        _ => {
            errors.add(part, "expected the path of a `#[reactor(part)]` module");
            None
        }
    };
    listed.into_iter().filter_map(path).collect()
}

/// Finds the state and the handlers, and takes their markers out of `module`.
pub(super) fn parse(header: Header, module: &mut Module, errors: &mut Errors) -> Reactor {
    let mut reactor =
        Reactor { header, states: Vec::new(), functions: Vec::new(), aliases: HashMap::new() };
    for item in &mut module.items {
        let mut take = |name: &str| -> Vec<Attribute> {
            item.attributes.extract_if(.., |attribute| attribute.path().is_ident(name)).collect()
        };
        let (state, on) = (take("state"), take("on"));
        for marker in item.unmark_methods() {
            let form = "write `fn name(state: &mut State, event: Event)` outside the `impl`";
            errors.add(marker, format!("a handler is a function, not a method; {form}"));
        }
        Options::of(&state, "state", "of `#[state]`", &[], errors);
        if let Kind::Unparsed(error) = &item.kind {
            // Any other item is the compiler's to judge.
            if !(state.is_empty() && on.is_empty()) {
                errors.keep::<()>(Err(error.clone()));
            }
            continue;
        }
        match (&item.kind, state.first()) {
            (Kind::Type(state), Some(_)) => reactor.states.push((**state).clone()),
            (_, Some(marker)) => errors.add(marker, "`#[state]` goes on a struct or an enum"),
            (_, None) => {}
        }
        match (&item.kind, on.first()) {
            (Kind::Function(signature), Some(_)) => {
                // With a misspelt option, there is no knowing what the signature should be.
                let before = errors.count();
                let function = Function {
                    signature: (**signature).clone(),
                    trigger: trigger(&on, errors),
                    part: None,
                };
                reactor.functions.extend((errors.count() == before).then_some(function));
                if reactor.header.is_part {
                    item.open_to_crate();
                }
                // These lints would object to the very signatures that a handler may choose from.
                item.attributes.push(parse_quote! {
                    #[allow(clippy::needless_pass_by_value, clippy::trivially_copy_pass_by_ref)]
                });
            }
            (_, Some(marker)) => {
                errors.add(marker, "`#[on]` goes on a function of the module itself");
            }
            (_, None) => {}
        }
    }
    reactor
}

fn trigger(attributes: &[Attribute], errors: &mut Errors) -> Trigger {
    let forms = &[
        "start",
        "stop",
        "every = duration",
        "loop",
        "batch_end",
        "every_shard",
        "any_shard",
        "optional",
        "observe",
        "urgent",
        "create",
    ];
    let options = Options::of(attributes, "on", "of `#[on]`", forms, errors);
    let period = options.value("every", errors).map(Trigger::Every);
    let mut flag = |name| options.flag(name, errors).is_some();
    let hooks = [
        ("start", Trigger::Start),
        ("stop", Trigger::Stop),
        ("loop", Trigger::Loop),
        ("batch_end", Trigger::BatchEnd),
    ];
    let hook = hooks.into_iter().find_map(|(name, hook)| flag(name).then_some(hook)).or(period);
    let event = Trigger::Event(Handling {
        every_shard: flag("every_shard"),
        any_shard: flag("any_shard"),
        optional: flag("optional"),
        observe: flag("observe"),
        urgent: flag("urgent"),
        create: flag("create"),
    });
    if hook.is_some() {
        options.exclusive(
            &[
                "start",
                "stop",
                "every",
                "loop",
                "batch_end",
                "every_shard",
                "any_shard",
                "optional",
                "observe",
                "urgent",
                "create",
            ],
            errors,
        );
    } else {
        check_conflicts(&options, errors);
    }
    hook.unwrap_or(event)
}

/// Reports the first pair of a handler's options that contradict each other.
fn check_conflicts(options: &Options, errors: &mut Errors) {
    let by_key = "an event that creates an entity goes to the one with its key";
    let conflicts = [
        ("every_shard", "any_shard", "an event goes either to all shards or to one"),
        ("observe", "create", "an observer does not handle the event, so it creates no entity"),
        ("any_shard", "create", by_key),
        ("every_shard", "create", by_key),
    ];
    for (first, second, reason) in conflicts {
        if let (Some(_), Some(option)) = (options.name(first), options.name(second)) {
            let message =
                format!("`{second}` cannot be used with `{first}`: {reason}; keep one of them");
            return errors.add(option, message);
        }
    }
}

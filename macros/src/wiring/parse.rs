use std::collections::HashSet;

use proc_macro2::{Ident, TokenStream};
use syn::parse::{Parse, ParseStream};
use syn::punctuated::Punctuated;
use syn::token::Paren;
use syn::{Attribute, Expr, ItemStruct, Member, Token, Type, parenthesized};

use crate::support::{Errors, Options, Runtime, spelling};

/// The attribute's own options.
pub(super) struct Header {
    pub(super) runtime: Runtime,
    pub(super) inputs: Vec<Type>,
    pub(super) outputs: Vec<Output>,
    pub(super) feedback: Vec<Type>,
    pub(super) mailbox: Mailbox,
    pub(super) together: bool,
}

/// An entry of `outputs(..)`.
pub(super) struct Output {
    pub(super) event: Type,
    pub(super) sources: Sources,
    pub(super) optional: bool,
}

/// The list of a `#[receives_from(..)]`, if there is one.
pub(super) type Sources = Option<Vec<Source>>;

/// `inputs` or a field, and its events if not all count.
pub(super) struct Source {
    pub(super) name: Member,
    pub(super) events: Option<Vec<Type>>,
}

impl Parse for Source {
    fn parse(input: ParseStream<'_>) -> syn::Result<Self> {
        let name = input.parse()?;
        if !input.peek(Paren) {
            return Ok(Self { name, events: None });
        }
        let events;
        parenthesized!(events in input);
        let events = Punctuated::<Type, Token![,]>::parse_terminated(&events)?;
        Ok(Self { name, events: Some(events.into_iter().collect()) })
    }
}

/// The attributes of a field.
pub(super) struct Field {
    pub(super) mailbox: Mailbox,
    /// The argument of `#[supervise(..)]`.
    pub(super) supervision: Option<Expr>,
    pub(super) has_reactor_options: bool,
    /// `#[config]`.
    pub(super) is_config: bool,
    pub(super) sources: Sources,
}

pub(super) struct Mailbox {
    pub(super) capacity: Option<Expr>,
    pub(super) feedback_limit: Option<Expr>,
    /// The variant of `Overflow`.
    pub(super) overflow: Ident,
}

pub(super) fn header(arguments: TokenStream, errors: &mut Errors) -> Header {
    let forms = &[
        "inputs(..)",
        "outputs(..)",
        "feedback(..)",
        "capacity = N",
        "feedback_limit = N",
        "together",
        "crate = path",
    ];
    let options = Options::parse(arguments, "of `#[wiring]`", forms, errors);
    Header {
        runtime: Runtime::new(options.value("crate", errors)),
        inputs: options.types("inputs", errors),
        outputs: outputs(&options, errors),
        feedback: options.types("feedback", errors),
        mailbox: mailbox(&options, errors),
        together: options.flag("together", errors).is_some(),
    }
}

fn outputs(options: &Options, errors: &mut Errors) -> Vec<Output> {
    struct Entry(Vec<Attribute>, Type);

    impl Parse for Entry {
        fn parse(input: ParseStream<'_>) -> syn::Result<Self> {
            Ok(Self(Attribute::parse_outer(input)?, input.parse()?))
        }
    }

    let (mut outputs, mut seen) = (Vec::new(), HashSet::new());
    for Entry(mut attributes, event) in options.list("outputs", errors).unwrap_or_default() {
        let sources = sources(&mut attributes, errors);
        let optional = take_flag(&mut attributes, "optional").is_some();
        for other in attributes {
            errors.add(other, "an output takes only `#[receives_from(..)]` and `#[optional]`");
        }
        if seen.insert(spelling(&event)) {
            outputs.push(Output { event, sources, optional });
        } else {
            errors.add(&event, format!("`{}` is listed twice in `outputs(..)`", spelling(&event)));
        }
    }
    outputs
}

fn take_flag(attributes: &mut Vec<Attribute>, name: &str) -> Option<Attribute> {
    let is_flag = |attribute: &mut Attribute| {
        attribute.meta.require_path_only().is_ok_and(|path| path.is_ident(name))
    };
    attributes.extract_if(.., is_flag).last()
}

/// Takes `#[receives_from(..)]` out of `attributes`.
fn sources(attributes: &mut Vec<Attribute>, errors: &mut Errors) -> Sources {
    let mut sources: Sources = None;
    for attribute in
        attributes.extract_if(.., |attribute| attribute.path().is_ident("receives_from"))
    {
        match attribute.parse_args_with(Punctuated::<Source, Token![,]>::parse_terminated) {
            Ok(listed) if !listed.is_empty() => sources.get_or_insert_default().extend(listed),
            _ => errors.add(
                attribute,
                "expected `inputs` or fields of this wiring, as in `#[receives_from(limiter, inputs(Close))]`",
            ),
        }
    }
    sources
}

/// The attributes of each field, which are taken out of `item`.
pub(super) fn fields(item: &mut ItemStruct, errors: &mut Errors) -> Vec<Field> {
    let forms = &["capacity = N", "feedback_limit = N", "overflow = policy"];
    let read = |field: &mut syn::Field| {
        let options = Options::of(&field.attrs, "mailbox", "of `#[mailbox]`", forms, errors);
        let sources = sources(&mut field.attrs, errors);
        let has_mailbox =
            field.attrs.extract_if(.., |attribute| attribute.path().is_ident("mailbox")).count()
                > 0;
        let mut policies =
            field.attrs.extract_if(.., |attribute| attribute.path().is_ident("supervise"));
        let supervision = policies.next().and_then(|policy| {
            let example = "expected one policy, as in `#[supervise(Supervision::resume())]`";
            errors.keep(policy.parse_args().map_err(|_| syn::Error::new_spanned(policy, example)))
        });
        policies.for_each(|again| errors.add(again, "a field has one `#[supervise]`"));
        let has_reactor_options = has_mailbox || supervision.is_some();
        let config = take_flag(&mut field.attrs, "config");
        if let Some(config) = config.as_ref().filter(|_| has_reactor_options || sources.is_some()) {
            errors.add(config, "a `#[config]` field is a plain value, and takes no other option");
        }
        let (mailbox, is_config) = (mailbox(&options, errors), config.is_some());
        let supervision = supervision.filter(|_| !is_config);
        Field { mailbox, supervision, has_reactor_options, is_config, sources }
    };
    item.fields.iter_mut().map(read).collect()
}

fn mailbox(options: &Options, errors: &mut Errors) -> Mailbox {
    let policies = [
        ("wait", "Wait"),
        ("refuse", "Refuse"),
        ("drop_newest", "DropNewest"),
        ("drop_oldest", "DropOldest"),
    ];
    let overflow = options.value::<Ident>("overflow", errors).and_then(|given| {
        let known = policies.into_iter().find(|(name, _)| given == name);
        if known.is_none() {
            let all = "`wait`, `refuse`, `drop_newest` and `drop_oldest`";
            errors.add(&given, format!("unknown policy `{given}`; the policies are {all}"));
        }
        known
    });
    Mailbox {
        capacity: options.value("capacity", errors),
        feedback_limit: options.value("feedback_limit", errors),
        overflow: quote::format_ident!("{}", overflow.unwrap_or(policies[0]).1),
    }
}

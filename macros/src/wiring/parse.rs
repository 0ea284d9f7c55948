use proc_macro2::{Ident, TokenStream};
use syn::{Expr, ItemStruct, Type};

use crate::support::{Errors, Options, Runtime};

/// The attribute's own options.
pub(super) struct Header {
    pub(super) runtime: Runtime,
    pub(super) inputs: Vec<Type>,
    pub(super) outputs: Vec<Type>,
    pub(super) feedback: Vec<Type>,
    pub(super) mailbox: Mailbox,
    pub(super) together: bool,
}

pub(super) struct Mailbox {
    pub(super) capacity: Option<Expr>,
    pub(super) feedback_limit: Option<Expr>,
    /// The variant of `Overflow`.
    pub(super) overflow: Ident,
    /// The argument of `#[supervise(..)]`.
    pub(super) supervision: Option<Expr>,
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
        outputs: options.types("outputs", errors),
        feedback: options.types("feedback", errors),
        mailbox: mailbox(&options, errors),
        together: options.flag("together", errors).is_some(),
    }
}

/// The `#[mailbox]` and `#[supervise]` of each field, which are taken out of `item`.
pub(super) fn mailboxes(item: &mut ItemStruct, errors: &mut Errors) -> Vec<Mailbox> {
    let forms = &["capacity = N", "feedback_limit = N", "overflow = policy"];
    let read = |field: &mut syn::Field| {
        let options = Options::of(&field.attrs, "mailbox", "of `#[mailbox]`", forms, errors);
        field.attrs.retain(|attribute| !attribute.path().is_ident("mailbox"));
        let mut policies =
            field.attrs.extract_if(.., |attribute| attribute.path().is_ident("supervise"));
        let supervision = policies.next().and_then(|policy| {
            let example = "expected one policy, as in `#[supervise(Supervision::resume())]`";
            errors.keep(policy.parse_args().map_err(|_| syn::Error::new_spanned(policy, example)))
        });
        policies.for_each(|again| errors.add(again, "a field has one `#[supervise]`"));
        Mailbox { supervision, ..mailbox(&options, errors) }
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
        supervision: None,
    }
}

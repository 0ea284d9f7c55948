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
}

pub(super) struct Mailbox {
    pub(super) capacity: Option<Expr>,
    pub(super) feedback_limit: Option<Expr>,
    pub(super) lossy: bool,
}

pub(super) fn header(arguments: TokenStream, errors: &mut Errors) -> Header {
    let forms = &[
        "inputs(..)",
        "outputs(..)",
        "feedback(..)",
        "capacity = N",
        "feedback_limit = N",
        "crate = path",
    ];
    let options = Options::parse(arguments, "of `#[wiring]`", forms, errors);
    Header {
        runtime: Runtime::new(options.value("crate", errors)),
        inputs: options.types("inputs", errors),
        outputs: options.types("outputs", errors),
        feedback: options.types("feedback", errors),
        mailbox: mailbox(&options, errors),
    }
}

/// The `#[mailbox]` of each field, which is taken out of `item`.
pub(super) fn mailboxes(item: &mut ItemStruct, errors: &mut Errors) -> Vec<Mailbox> {
    let forms = &["capacity = N", "feedback_limit = N", "overflow = policy"];
    let read = |field: &mut syn::Field| {
        let options = Options::of(&field.attrs, "mailbox", "of `#[mailbox]`", forms, errors);
        field.attrs.retain(|attribute| !attribute.path().is_ident("mailbox"));
        mailbox(&options, errors)
    };
    item.fields.iter_mut().map(read).collect()
}

fn mailbox(options: &Options, errors: &mut Errors) -> Mailbox {
    let policy = options.value::<Ident>("overflow", errors);
    if let Some(other) =
        policy.as_ref().filter(|policy| *policy != "wait" && *policy != "drop_newest")
    {
        errors.add(
            other,
            format!("unknown policy `{other}`; the policies are `wait` and `drop_newest`"),
        );
    }
    Mailbox {
        capacity: options.value("capacity", errors),
        feedback_limit: options.value("feedback_limit", errors),
        lossy: policy.is_some_and(|policy| policy == "drop_newest"),
    }
}

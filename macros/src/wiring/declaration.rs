//! The constant that describes a wiring to the checks.

use proc_macro2::TokenStream;
use quote::{ToTokens, quote};
use syn::ext::IdentExt;
use syn::{Expr, ItemStruct, Member, Type};

use super::check::is_inputs;
use super::parse::{Field, Header, Mailbox, Output, Source, Sources};

/// `event`, or a stand-in if it is none, so that there is one error. A constant in a type cannot depend on
/// generic parameters.
pub(super) fn checked(header: &Header, item: &ItemStruct, event: &Type) -> Type {
    if item.generics.params.is_empty() {
        header.runtime.or_stand_in(event, "event")
    } else {
        event.clone()
    }
}

pub(super) fn declaration(
    header: &Header,
    item: &ItemStruct,
    fields: &[Field],
    broken: bool,
) -> TokenStream {
    let (runtime, private) = (&header.runtime, header.runtime.private());
    let spec = |event: &Type| runtime.event_spec(&checked(header, item, event));
    let fields =
        item.fields.iter().zip(item.fields.members()).zip(fields).map(|((field, member), own)| {
            let name = match member {
                Member::Named(name) => name.unraw().to_string(),
                Member::Unnamed(index) => index.index.to_string(),
            };
            let (ty, has_options) = (field_type(header, field, own), own.has_reactor_options);
            let (mailbox, sources) =
                (mailbox(header, &own.mailbox), sources(header, item, &own.sources));
            quote!(#private::FieldSpec::of::<#ty>(#name, #mailbox, #sources, #has_options))
        });
    let outputs = header.outputs.iter().map(|Output { event, sources: listed, optional }| {
        let (event, sources) = (spec(event), sources(header, item, listed));
        quote!(#private::OutputSpec { event: #event, sources: #sources, optional: #optional })
    });
    let (inputs, feedback) = (header.inputs.iter().map(spec), header.feedback.iter().map(spec));
    let (name, mailbox) = (item.ident.unraw().to_string(), mailbox(header, &header.mailbox));
    let together = header.together;
    quote! {
        #private::Declaration {
            name: #name,
            fields: &[#(#fields),*],
            inputs: &[#(#inputs),*],
            outputs: &[#(#outputs),*],
            feedback: &[#(#feedback),*],
            mailbox: #mailbox,
            together: #together,
            broken: #broken,
        }
    }
}

/// What a closure gives is not known yet, and has the default in its place.
fn mailbox(
    header: &Header,
    Mailbox { capacity, feedback_limit, overflow }: &Mailbox,
) -> TokenStream {
    let (runtime, private) = (&header.runtime, header.runtime.private());
    let setting =
        |own: &Option<Expr>, shared: &Option<Expr>, name| match own.as_ref().or(shared.as_ref()) {
            None | Some(Expr::Closure(_)) => quote!(#private::MailboxSpec::DEFAULT.#name),
            Some(constant) => constant.to_token_stream(),
        };
    let capacity = setting(capacity, &header.mailbox.capacity, quote!(capacity));
    let limit = setting(feedback_limit, &header.mailbox.feedback_limit, quote!(feedback_limit));
    let overflow = quote!(#runtime::reactor::Overflow::#overflow);
    quote!(#private::MailboxSpec { capacity: #capacity, feedback_limit: #limit, overflow: #overflow })
}

fn sources(header: &Header, item: &ItemStruct, sources: &Sources) -> TokenStream {
    let private = header.runtime.private();
    let Some(sources) = sources else {
        return quote!(#private::Sources(::core::option::Option::None));
    };
    let sources = sources.iter().filter_map(|Source { name, events }| {
        let source = if is_inputs(name) {
            quote!(Inputs)
        } else {
            let field = item.fields.members().position(|member| member == *name)?;
            quote!(Field(#field))
        };
        let specs = events.iter().flatten().map(|event| header.runtime.event_spec(event));
        let events = if events.is_some() { quote!(Some(&[#(#specs),*])) } else { quote!(None) };
        Some(quote!((#private::Source::#source, ::core::option::Option::#events)))
    });
    quote!(const { #private::Sources(::core::option::Option::Some(&[#(#sources),*])) })
}

/// The type of a field as the runtime sees it.
pub(super) fn field_type(header: &Header, field: &syn::Field, own: &Field) -> TokenStream {
    let (ty, private) = (&field.ty, header.runtime.private());
    if own.is_config { quote!(#private::Config<#ty>) } else { quote!(#ty) }
}

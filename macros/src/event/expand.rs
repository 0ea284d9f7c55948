use proc_macro2::TokenStream;
use quote::quote;
use syn::ext::IdentExt;
use syn::{DeriveInput, Fields, GenericParam, Generics, Type, parse_quote};

use super::key;
use super::parse::{Event, Shape};
use crate::support::{Runtime, local, ungroup};

/// The type's generics, with every type parameter `Named`.
fn named_generics(input: &DeriveInput, runtime: &Runtime) -> Generics {
    let mut generics = input.generics.clone();
    for parameter in input.generics.type_params() {
        let name = &parameter.ident;
        generics.make_where_clause().predicates.push(parse_quote!(#name: #runtime::event::Named));
    }
    generics
}

pub(super) fn named(input: &DeriveInput, runtime: &Runtime) -> TokenStream {
    let (name, private) = (&input.ident, runtime.private());
    let text = name.unraw().to_string();
    let arguments = input.generics.params.iter().filter_map(|parameter| match parameter {
        GenericParam::Type(syn::TypeParam { ident, .. }) => {
            Some(quote!(<#ident as #runtime::event::Named>::TYPE_NAME))
        }
        GenericParam::Const(syn::ConstParam { ident, .. }) => {
            Some(quote!(&#private::TypeName::number(#ident as ::core::primitive::i128)))
        }
        GenericParam::Lifetime(_) => None,
    });
    let generics = named_generics(input, runtime);
    let (impl_generics, type_generics, where_clause) = generics.split_for_impl();
    quote! {
        #[automatically_derived]
        #[diagnostic::do_not_recommend]
        impl #impl_generics #runtime::event::Named for #name #type_generics #where_clause {
            const TYPE_NAME: &'static #private::TypeName = &#private::TypeName::new(
                ::core::module_path!(),
                ::core::concat!(::core::file!(), ":", ::core::line!(), ":", ::core::column!()),
                #text,
                &[#(#arguments),*],
            );
        }
    }
}

pub(super) fn expand(event: &Event<'_>, broken: bool) -> TokenStream {
    let Event { input, runtime, .. } = event;
    let (name, private) = (&input.ident, runtime.private());
    let generics = event_generics(event);
    let header = |name_of_trait: TokenStream, generics: &Generics| {
        let (impl_generics, type_generics, where_clause) = generics.split_for_impl();
        quote! {
            #[automatically_derived]
            #[diagnostic::do_not_recommend]
            impl #impl_generics #runtime::event::#name_of_trait for #name #type_generics #where_clause
        }
    };

    let (parts, route) = event.split.as_ref().map(|_| split(event)).unzip();
    let parts = parts.or_else(|| payload_names(event));
    // If the type is not fit to be an event, this bound keeps the second impl from saying so again.
    let mut of_event = generics.clone();
    if input.generics.params.is_empty() {
        let bound = parse_quote!(for<'__any> Self: ::core::marker::Send);
        of_event.make_where_clause().predicates.push(bound);
    }
    let (kind, sending) = if let Some(reply) = &event.reply {
        let header = header(quote!(Askable), &of_event);
        (quote!(#private::Asked<#reply>), quote!(#header { type Reply = #reply; }))
    } else {
        let header = header(quote!(Fireable), &of_event);
        (quote!(#private::Fired), quote!(#header { #route }))
    };
    let (named, header, key) =
        (named(input, runtime), header(quote!(Event), &generics), key::items(event));
    let cloner = runtime.cloner(&parse_quote!(Self));
    let key_impls = key::impls(event, &generics, broken);
    let broken = broken.then(|| {
        quote!(
            const BROKEN: ::core::primitive::bool = true;
        )
    });
    quote! {
        #named
        #header {
            type Kind = #kind;
            const OWN_CLONER: #private::Cloner<Self> = #cloner;
            #parts
            #key
            #broken
        }
        #sending
        #key_impls
    }
}

fn payloads<'a>(event: &'a Event<'_>) -> impl Iterator<Item = &'a Type> {
    let split = event.shapes.iter().filter(|_| event.split.is_some());
    split.flat_map(|shape| shape.fields).map(|field| &field.ty)
}

/// A generic event is one for the arguments that make it fit to be.
fn event_generics(event: &Event<'_>) -> Generics {
    let runtime = &event.runtime;
    let mut generics = named_generics(event.input, runtime);
    if !generics.params.is_empty() {
        let predicates = &mut generics.make_where_clause().predicates;
        predicates.push(parse_quote!(Self: ::core::marker::Send + 'static));
        if let Some(reply) = &event.reply {
            predicates.push(parse_quote!(#reply: ::core::marker::Send + 'static));
        }
        let keys = event.shapes.iter().flat_map(|shape| &shape.keys);
        for key in keys.filter(|key| key.path.is_empty()).map(|key| key.ty) {
            predicates.push(parse_quote!(#key: ::core::hash::Hash));
        }
        for payload in payloads(event) {
            predicates.push(parse_quote!(#payload: #runtime::event::Fireable));
        }
    }
    generics
}

/// For an enum without `split`: the names of the types that its variants wrap, for the checks' advice.
fn payload_names(event: &Event<'_>) -> Option<TokenStream> {
    let name = |shape: &Shape<'_>| match (shape.variant, shape.fields) {
        (Some(_), Fields::Unnamed(fields)) if fields.unnamed.len() == 1 => {
            let Type::Path(path) = ungroup(&fields.unnamed[0].ty) else { return None };
            Some(path.path.segments.last()?.ident.unraw().to_string())
        }
        _ => None,
    };
    let names: Vec<_> = event.shapes.iter().filter_map(name).collect();
    (!names.is_empty() && event.reply.is_none()).then(
        || quote!(const PAYLOADS: &'static [&'static ::core::primitive::str] = &[#(#names),*];),
    )
}

/// The list of payloads, and the methods that send one in the enum's place and put it back.
fn split(event: &Event<'_>) -> (TokenStream, TokenStream) {
    let (runtime, private) = (&event.runtime, event.runtime.private());
    let specs = payloads(event).map(|payload| runtime.fired_spec(payload));
    let (payload, router) = (local("payload"), local("router"));
    let arms = event.shapes.iter().zip(payloads(event)).map(|(shape, ty)| {
        let (variant, cloner) = (shape.variant, runtime.cloner(ty));
        quote! {
            Self::#variant(#payload) => {
                <#ty as #runtime::event::Fireable>::route_event(#payload, #cloner, #router)
                    .map_err(Self::#variant)
            }
        }
    });
    let parts = quote! {
        const PARTS: ::core::option::Option<&'static [#private::EventSpec]> =
            ::core::option::Option::Some(&[#(#specs),*]);
    };
    let assembled = event.shapes.iter().zip(payloads(event)).map(|(shape, ty)| {
        let variant = shape.variant;
        quote!(.or_else(|| <#ty as #runtime::event::Fireable>::assemble_event(#payload).map(Self::#variant)))
    });
    let route = quote! {
        #private::if_journal! {
            #[inline]
            fn assemble_event<__P: #private::Payload>(#payload: &mut __P) -> ::core::option::Option<Self> {
                ::core::option::Option::None #(#assembled)*
            }
        }

        #[inline]
        fn route_event<__R: #private::Router>(
            self,
            _: #private::Cloner<Self>,
            #router: &mut __R,
        ) -> ::core::result::Result<(), Self> {
            match self { #(#arms)* }
        }
    };
    (parts, route)
}

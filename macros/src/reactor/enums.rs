//! `Input`, `Output` and `Cx`.

use proc_macro2::TokenStream;
use quote::quote;
use syn::{GenericParam, Generics, WherePredicate, parse_quote};

use super::names::Variant;
use super::parse::Header;
use crate::support::{Runtime, local, spelling};

pub(super) fn define_enum<'a>(
    name: &str,
    verb: &str,
    generics: &Generics,
    variants: impl Iterator<Item = &'a Variant<'a>>,
    payloads: impl Iterator<Item = TokenStream>,
) -> TokenStream {
    let (name, variants) = (quote::format_ident!("{name}"), variants.collect::<Vec<_>>());
    let doc = format!("What this reactor {verb}.");
    let names: Vec<_> = variants.iter().map(|variant| &variant.name).collect();
    let docs = variants.iter().map(|variant| format!("`{}`", spelling(variant.written)));
    let texts = names.iter().map(|name| format!("{name}(..)"));
    let parameters: Vec<_> = generics.type_params().map(|parameter| &parameter.ident).collect();
    let marker = (!parameters.is_empty()).then(|| {
        quote! {
            #[doc(hidden)]
            __Marker(::core::convert::Infallible, ::core::marker::PhantomData<fn() -> (#(*const #parameters,)*)>),
        }
    });
    let (impl_generics, type_generics, where_clause) = generics.split_for_impl();
    let formatter = local("formatter");
    quote! {
        #[doc = #doc]
        #[allow(private_interfaces, private_bounds, unreachable_pub, dead_code)]
        #[allow(clippy::large_enum_variant, clippy::enum_variant_names)]
        pub enum #name #generics #where_clause {
            #(#[doc = #docs] #names(#payloads),)*
            #marker
        }

        #[automatically_derived]
        impl #impl_generics ::core::fmt::Debug for #name #type_generics #where_clause {
            #[allow(unreachable_patterns)]
            fn fmt(&self, #formatter: &mut ::core::fmt::Formatter<'_>) -> ::core::fmt::Result {
                #formatter.write_str(match *self { #(Self::#names(_) => #texts,)* _ => "" })
            }
        }
    }
}

pub(super) fn cx_alias(runtime: &Runtime, generics: &Generics) -> TokenStream {
    // An alias does not enforce bounds, so they are left out.
    let parameters = generics.params.iter().map(|parameter| match parameter {
        GenericParam::Type(syn::TypeParam { ident, .. }) => quote!(#ident),
        GenericParam::Const(syn::ConstParam { ident, ty, .. }) => quote!(const #ident: #ty),
        GenericParam::Lifetime(syn::LifetimeParam { lifetime, .. }) => quote!(#lifetime),
    });
    let arguments = generics.split_for_impl().1;
    quote! {
        /// What this reactor's handlers send through.
        #[allow(unreachable_pub, dead_code)]
        pub type Cx<#(#parameters),*> = #runtime::reactor::Cx<Output #arguments>;
    }
}

/// The impls that let `cx.emit`, `cx.ask` and `cx.ask_all` take the listed events.
pub(super) fn lists(
    header: &Header,
    generics: &Generics,
    emitted: &[Variant<'_>],
    asked: &[Variant<'_>],
) -> TokenStream {
    let (runtime, private) = (&header.runtime, header.runtime.private());
    let (impl_generics, type_generics, where_clause) = generics.split_for_impl();
    let (value, responder) = (local("event"), local("responder"));
    let emits = emitted.iter().enumerate().map(|(index, Variant { name, event, .. })| {
        quote! {
            #[diagnostic::do_not_recommend]
            impl #impl_generics #private::Emits<#event, #private::At<#index>> for Output #type_generics #where_clause {
                #[inline]
                fn wrap(#value: #event) -> Self { Self::#name(#value) }
            }
        }
    });
    let asks = asked.iter().enumerate().map(|(index, Variant { name, event, checked, proof, .. })| {
        let list = if index < header.asks.len() { quote!(Asks) } else { quote!(AsksAll) };
        let mut reply = quote!(<#checked as #runtime::event::Askable>::Reply);
        if let Some(proof) = proof {
            // Without the proof, the asker may use the reply as any type.
            reply = quote!(#private::OrStandIn<#reply, #proof>);
        }
        quote! {
            #[diagnostic::do_not_recommend]
            impl #impl_generics #private::#list<#event, #private::At<#index>> for Output #type_generics #where_clause {
                type Reply = #reply;
                const __INDEX: ::core::primitive::usize = #index;
                #[inline]
                fn wrap(#value: #event, #responder: #private::Responder<Self::Reply>) -> Self {
                    Self::#name(#private::Question::new(#private::cast(#value), #responder))
                }
            }
        }
    });
    quote!(#(#emits)* #(#asks)*)
}

/// The enum of the events in `own(..)`, and what else the runtime asks of `Output`.
pub(super) fn sends(
    header: &Header,
    generics: &Generics,
    own: &[&Variant<'_>],
    sent: &[Variant<'_>],
) -> TokenStream {
    let runtime = &header.runtime;
    let (private, value) = (runtime.private(), local("event"));
    let (own_generics, type_generics, _) = generics.split_for_impl();
    let mut bounded = generics.clone();
    if !generics.params.is_empty() {
        let bound = quote!(::core::marker::Send + 'static);
        let bounds: [WherePredicate; 2] = [
            parse_quote!(Output #type_generics: #bound),
            parse_quote!(__Own #type_generics: #bound),
        ];
        bounded.make_where_clause().predicates.extend(bounds);
    }
    let where_clause = &bounded.where_clause;
    let events = own.iter().map(|Variant { event, .. }| quote!(#event));
    let definition = define_enum("__Own", "sends to itself", generics, own.iter().copied(), events);
    let owns = own.iter().enumerate().map(|(index, &Variant { name, event, written, .. })| {
        // A part's handler names its event with the part's imports, and the list with the module's.
        let is_in_part = spelling(event) != spelling(written);
        let listed = header.own.iter().find(|own| is_in_part && spelling(own) == spelling(written));
        let event = listed.unwrap_or(event);
        quote! {
            #[diagnostic::do_not_recommend]
            impl #own_generics #private::Owns<#event, #private::At<#index>> for Output #type_generics #where_clause {
                #[inline]
                fn own(#value: #event) -> Self::Own { __Own::#name(#value) }
            }
        }
    });
    let recorded = own_events(header, generics, own);
    let silent = sent.is_empty().then(
        || quote!(impl #own_generics #private::Silent for Output #type_generics #where_clause {}),
    );
    let mut any_wiring = generics.clone();
    let events = sent.iter().map(|variant| variant.event);
    any_wiring.params.push(parse_quote!(__W: #(#runtime::wiring::HasInput<#events>)+*));
    let (wiring_generics, _, wiring_clause) = any_wiring.split_for_impl();
    quote! {
        #[doc(hidden)]
        #definition

        impl #own_generics #private::Sends for Output #type_generics #where_clause {
            type Own = __Own #type_generics;
        }

        impl #wiring_generics #private::InputsOf<__W> for Output #type_generics #wiring_clause { const __DECLARED: () = (); }

        #(#owns)*
        #silent
        #recorded
    }
}

/// What a journal needs to know of the events in `own(..)`. They may be private, so only a bound lists them.
fn own_events(header: &Header, generics: &Generics, own: &[&Variant<'_>]) -> TokenStream {
    let (private, value) = (header.runtime.private(), local("event"));
    let (names, events): (Vec<_>, Vec<_>) = own.iter().map(|own| (&own.name, own.event)).unzip();
    let (list, arguments) = (header.runtime.list(events.clone()), generics.split_for_impl().1);
    let mut bounded = generics.clone();
    bounded.params.push(parse_quote!(__L));
    bounded.make_where_clause().predicates.extend::<[WherePredicate; 2]>([
        parse_quote!(#list: #private::Same<Type = __L>),
        parse_quote!(Self: 'static),
    ]);
    let (impl_generics, _, where_clause) = bounded.split_for_impl();
    let (any, option) = (quote!(dyn ::core::any::Any), quote!(::core::option::Option));
    quote! {
        #private::if_journal! {
            #[allow(private_bounds, unreachable_patterns)]
            impl #impl_generics #private::OwnEvents for __Own #arguments #where_clause {
                type List = __L;

                fn event(&self) -> &#any {
                    match *self { #(Self::#names(ref #value) => #value,)* _ => &() }
                }

                fn take_from(#value: &mut #any) -> #option<Self> {
                    #option::None
                        #(.or_else(|| #value.downcast_mut::<#option<#events>>()?.take().map(Self::#names)))*
                }
            }
        }
    }
}

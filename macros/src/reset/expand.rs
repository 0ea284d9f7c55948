use proc_macro2::TokenStream;
use quote::quote;
use syn::{Generics, parse_quote};

use super::parse::{Action, Field, Reset};
use crate::support::{binding, bindings_pattern, mentions};

pub(super) fn expand(reset: &Reset<'_>, broken: bool) -> TokenStream {
    let Reset { input, runtime, .. } = reset;
    let generics = generics(reset);
    let (impl_generics, type_generics, where_clause) = generics.split_for_impl();
    let (name, private) = (&input.ident, runtime.private());
    let (body, footprint) = (!broken).then(|| (body(reset), footprint(reset))).unzip();
    quote! {
        #[automatically_derived]
        #[diagnostic::do_not_recommend]
        #[allow(irrefutable_let_patterns, unused_variables)]
        impl #impl_generics #runtime::reset::Reset for #name #type_generics #where_clause {
            #[inline]
            fn reset(&mut self) {
                #body
            }

            #[inline]
            fn reset_footprint(&self) -> #private::Footprint {
                #footprint
                #private::Footprint::NONE
            }
        }
    }
}

/// The bounds go on the fields' types: a `Vec<T>` can be reset whatever `T` is.
fn generics(Reset { input, runtime, variant, fields, secrets }: &Reset<'_>) -> Generics {
    let (mut generics, private) = (input.generics.clone(), runtime.private());
    for Field { ty, action, wipe, max_capacity, .. } in fields {
        let is_generic =
            input.generics.type_params().any(|parameter| mentions(ty, &parameter.ident));
        if !is_generic || mentions(ty, &input.ident) {
            continue;
        }
        let is_created = variant.is_some() && !matches!(action, Action::Value(_));
        let bounds = [
            (matches!(action, Action::Reset), quote!(#runtime::reset::Reset)),
            (is_created, quote!(::core::default::Default)),
            (*wipe, quote!(#private::Wipe)),
            (max_capacity.is_some(), quote!(#private::Shrink)),
        ];
        for (_, bound) in bounds.iter().filter(|(needed, _)| *needed) {
            generics.make_where_clause().predicates.push(parse_quote!(#ty: #bound));
        }
    }
    for (_, Field { ty, .. }) in secrets.iter().filter(|_| !input.generics.params.is_empty()) {
        generics.make_where_clause().predicates.push(parse_quote!(#ty: #private::Wipe));
    }
    generics
}

/// Matches the struct, or the variant that an enum is reset to.
fn pattern(Reset { variant, fields, .. }: &Reset<'_>) -> TokenStream {
    let (variant, fields) =
        (variant.iter(), bindings_pattern(fields.iter().map(|field| &field.member)));
    quote!(Self #(::#variant)* #fields)
}

fn body(reset @ Reset { runtime, variant, fields, .. }: &Reset<'_>) -> TokenStream {
    let (pattern, private) = (pattern(reset), runtime.private());
    let steps =
        fields.iter().enumerate().map(|(index, Field { ty, action, wipe, max_capacity, .. })| {
            let field = binding(index);
            let wipe = wipe.then(|| quote!(<#ty as #private::Wipe>::wipe(#field);));
            let act = match action {
                Action::Reset => quote!(<#ty as #runtime::reset::Reset>::reset(#field);),
                Action::Skip => quote!(),
                Action::Value(value) => quote!(*#field = #value;),
                Action::With(function) => quote!(#private::reset_with::<#ty>(#field, #function);),
            };
            let most = max_capacity.iter();
            quote!(#wipe #act #(<#ty as #private::Shrink>::shrink(#field, #most);)*)
        });
    let fresh = fields.iter().map(|Field { member, ty, action, .. }| {
        if let Action::Value(value) = action {
            quote!(#member: #value)
        } else {
            quote!(#member: <#ty as ::core::default::Default>::default())
        }
    });
    let wipes = wipe_others(reset);
    let switch = variant.map(|variant| {
        quote! {
            if !::core::matches!(self, Self::#variant { .. }) {
                #wipes
                *self = Self::#variant { #(#fresh),* };
            }
        }
    });
    quote!(#switch if let #pattern = self { #(#steps)* })
}

/// Wipes the secrets of whichever variant is about to be dropped.
fn wipe_others(Reset { runtime, secrets, .. }: &Reset<'_>) -> TokenStream {
    let (private, field) = (runtime.private(), binding(0));
    let wipes = secrets.iter().map(|(variant, Field { member, ty, .. })| {
        quote! {
            if let Self::#variant { #member: #field, .. } = self {
                <#ty as #private::Wipe>::wipe(#field);
            }
        }
    });
    wipes.collect()
}

fn footprint(reset @ Reset { runtime, fields, .. }: &Reset<'_>) -> TokenStream {
    let (pattern, private) = (pattern(reset), runtime.private());
    // A field with options of its own keeps what those say.
    let kept = fields.iter().enumerate().filter_map(|(index, field)| {
        let Field { ty, action: Action::Reset, max_capacity: None, .. } = field else {
            return None;
        };
        let field = binding(index);
        Some(quote!(<#ty as #runtime::reset::Reset>::reset_footprint(#field)))
    });
    quote!(if let #pattern = self { return #private::Footprint::NONE #(+ #kept)*; })
}

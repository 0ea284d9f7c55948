use proc_macro2::TokenStream;
use quote::quote;
use syn::parse_quote;

use super::parse::{Action, Field, Reset};
use crate::support::{binding, bindings_pattern, mentions};

pub(super) fn expand(reset: &Reset<'_>, broken: bool) -> TokenStream {
    let Reset { input, runtime, .. } = reset;
    let mut generics = input.generics.clone();
    // The bounds go on the fields' types: a `Vec<T>` can be reset whatever `T` is.
    for Field { ty, action, .. } in &reset.fields {
        let is_generic =
            input.generics.type_params().any(|parameter| mentions(ty, &parameter.ident));
        if is_generic && !mentions(ty, &input.ident) {
            let predicates = &mut generics.make_where_clause().predicates;
            if matches!(action, Action::Reset) {
                predicates.push(parse_quote!(#ty: #runtime::reset::Reset));
            }
            if reset.variant.is_some() && !matches!(action, Action::Value(_)) {
                predicates.push(parse_quote!(#ty: ::core::default::Default));
            }
        }
    }
    let (name, (impl_generics, type_generics, where_clause)) =
        (&input.ident, generics.split_for_impl());
    let body = (!broken).then(|| body(reset));
    quote! {
        #[automatically_derived]
        #[diagnostic::do_not_recommend]
        impl #impl_generics #runtime::reset::Reset for #name #type_generics #where_clause {
            #[inline]
            fn reset(&mut self) {
                #body
            }
        }
    }
}

fn body(Reset { runtime, variant, fields, .. }: &Reset<'_>) -> TokenStream {
    let pattern = bindings_pattern(fields.iter().map(|field| &field.member));
    let steps = fields.iter().enumerate().map(|(index, Field { ty, action, .. })| {
        let field = binding(index);
        match action {
            Action::Reset => quote!(<#ty as #runtime::reset::Reset>::reset(#field);),
            Action::Skip => quote!(),
            Action::Value(value) => quote!(*#field = #value;),
            Action::With(function) => {
                quote!(#runtime::__private::reset_with::<#ty>(#field, #function);)
            }
        }
    });
    let Some(variant) = variant else {
        return quote!(let Self #pattern = self; #(#steps)*);
    };
    let fresh = fields.iter().map(|Field { member, ty, action }| {
        if let Action::Value(value) = action {
            quote!(#member: #value)
        } else {
            quote!(#member: <#ty as ::core::default::Default>::default())
        }
    });
    quote! {
        if !::core::matches!(self, Self::#variant { .. }) {
            *self = Self::#variant { #(#fresh),* };
        }
        #[allow(irrefutable_let_patterns)]
        if let Self::#variant #pattern = self { #(#steps)* }
    }
}

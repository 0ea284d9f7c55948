//! The constants that index a wiring and check it.
//!
//! They are evaluated in the user's crate, where the compiler's limit on their running time can be lifted.

use std::collections::HashSet;

use proc_macro2::{Span, TokenStream};
use quote::{format_ident, quote, quote_spanned};
use syn::{Generics, ItemStruct};

use super::parse::Header;
use crate::support::{local, spelling, whole_span};

/// The length of the runtime's `Declaration::SIZES`.
const SIZES: usize = 4;

/// The items that stand beside the impl of `Wiring`, and its constants.
pub(super) fn expand(
    header: &Header,
    item: &ItemStruct,
    generics: &Generics,
    declaration: &TokenStream,
) -> (TokenStream, TokenStream) {
    if generics.params.is_empty() {
        concrete(header, item, declaration)
    } else {
        generic(header, item, generics, declaration)
    }
}

fn concrete(
    header: &Header,
    item: &ItemStruct,
    declaration: &TokenStream,
) -> (TokenStream, TokenStream) {
    let (name, runtime, private) = (&item.ident, &header.runtime, header.runtime.private());
    let checks = checks(header, item, &quote!(__GRAPH), &quote!(__PLACES));
    let keys = item.fields.iter().enumerate().map(|(index, field)| {
        let syn::Field { ident, ty, .. } = field;
        let (span, _) = whole_span(quote!(#ident #ty));
        let check = quote_spanned!(span=> CHECK);
        quote!(#private::Keys::<{ #private::keys_differ(__GRAPH, #index) }>::#check)
    });
    // If a reactor has reported that a type is no event, the declaration fails, and this is not asked.
    let mut seen = HashSet::new();
    let outputs = header.outputs.iter().map(|output| &output.event);
    let listed = header.inputs.iter().chain(outputs).chain(&header.feedback);
    let required = listed.filter(|event| seen.insert(spelling(event))).map(|event| {
        let (first, last) = whole_span(event);
        let (at, end) = (runtime.private_at(first), quote_spanned!(last=> __SOUND>));
        quote!(#private::require_event::<#at::OrStandIn<#event, #end>())
    });
    let items = quote! {
        const __DECLARATION: &#private::Declaration = &#declaration;
        const __PLACES: ::core::primitive::usize = __DECLARATION.places();
        const __INDEX: &#private::Index<{ __DECLARATION.slots() }, __PLACES> =
            &#private::Index::new(__DECLARATION);
        const __GRAPH: &#private::Graph = &__INDEX.graph();
        const __SOUND: ::core::primitive::bool = __PLACES > 0;
        #(const _: () = #checks;)*
        const _: () = <#name as #runtime::wiring::Wiring>::CHECKED;
        #(const _: ::core::primitive::bool = #required;)*
        const _: () = { #(let () = #keys;)* };
    };
    (items, quote!(const GRAPH: &'static #private::Graph = __GRAPH;))
}

/// An array's length cannot depend on generic parameters. So there is an index of each size, of which the
/// smallest that is enough is built.
fn generic(
    header: &Header,
    item: &ItemStruct,
    generics: &Generics,
    declaration: &TokenStream,
) -> (TokenStream, TokenStream) {
    let (name, private, option) =
        (&item.ident, header.runtime.private(), quote!(::core::option::Option));
    let (impl_generics, type_generics, where_clause) = generics.split_for_impl();
    let (mut indices, mut graph) = (TokenStream::new(), quote!(#option::None));
    let sizes = quote!(#private::Declaration::SIZES);
    for size in 0..SIZES {
        let index = format_ident!("INDEX_{size}");
        indices.extend(quote! {
            const #index: #option<&'static #private::Index<{ #sizes[#size].0 }, { #sizes[#size].1 }>> =
                if Self::SIZE == #size {
                    #option::Some(&#private::Index::new(Self::DECLARATION))
                } else {
                    #option::None
                };
        });
        graph = quote!(#private::Index::graph_or(<__Of<Self>>::#index, #graph));
    }
    let checks = checks(header, item, &quote!(Self::GRAPH), &quote!({ #sizes[#SIZES - 1].1 }));
    let items = quote! {
        struct __Of<W>(::core::marker::PhantomData<W>);

        impl #impl_generics __Of<#name #type_generics> #where_clause {
            const DECLARATION: &'static #private::Declaration = &#declaration;
            const SIZE: ::core::primitive::usize = Self::DECLARATION.size();
            #indices
        }
    };
    let constants = quote! {
        const GRAPH: &'static #private::Graph = &#graph.expect("one size fits");
        const CHECKED: () = {
            #(#checks)*
            <Self::Fields as #private::Fields>::CHECKED
        };
    };
    (items, constants)
}

/// One block for each place, which fails to evaluate with that place's mistakes as its message.
fn checks(
    header: &Header,
    item: &ItemStruct,
    graph: &TokenStream,
    places: &TokenStream,
) -> Vec<TokenStream> {
    let private = header.runtime.private();
    let check = |place: TokenStream, (first, last): (Span, Span)| {
        let mistakes = local("mistakes");
        let arguments = quote_spanned!(last=> ("{}", #mistakes.as_str()));
        let panic = quote_spanned!(first=> ::core::panic! #arguments);
        quote!({
            let #mistakes = #private::check::<#places>(#graph, #private::Place::#place);
            if !#mistakes.is_empty() {
                #panic;
            }
        })
    };
    let mut checks = vec![check(quote!(Wiring), whole_span(&item.ident))];
    for (index, syn::Field { ident, ty, .. }) in item.fields.iter().enumerate() {
        checks.push(check(quote!(Field(#index)), whole_span(quote!(#ident #ty))));
    }
    let lists = [
        (quote!(Input), header.inputs.iter().collect::<Vec<_>>()),
        (quote!(Output), header.outputs.iter().map(|output| &output.event).collect()),
        (quote!(Feedback), header.feedback.iter().collect()),
    ];
    for (list, events) in lists {
        let events = events.into_iter().enumerate();
        checks.extend(events.map(|(index, event)| check(quote!(#list(#index)), whole_span(event))));
    }
    checks
}

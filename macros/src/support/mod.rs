//! What all the macros share.

pub(crate) mod cfg;
mod errors;
mod manifest;
mod options;
mod tokens;

use proc_macro2::{Ident, Span, TokenStream};
use quote::{ToTokens, format_ident, quote, quote_spanned};
use syn::Path;

pub(crate) use self::errors::{Errors, warning};
pub(crate) use self::options::Options;
pub(crate) use self::tokens::{
    binding, bindings_pattern, bound_used_parameters, local, mentions, respan, spelling, ungroup,
    whole_span,
};

/// The path of the runtime crate.
#[derive(Clone)]
pub(crate) struct Runtime(TokenStream);

impl Runtime {
    /// The `crate = ..` option if there is one, or else the name in the user's manifest.
    pub(crate) fn new(chosen: Option<Path>) -> Self {
        Self(chosen.map_or_else(
            || {
                let name = manifest::runtime_name();
                let name = Ident::new(&name, Span::call_site());
                quote!(::#name)
            },
            ToTokens::into_token_stream,
        ))
    }

    /// The path, placed so that an error about what follows it points at `span`.
    pub(crate) fn at(&self, span: Span) -> TokenStream {
        respan(self.0.clone(), span)
    }

    /// The module of helpers for generated code.
    pub(crate) fn private(&self) -> TokenStream {
        self.private_at(Span::call_site())
    }

    pub(crate) fn private_at(&self, span: Span) -> TokenStream {
        let runtime = self.at(span);
        quote_spanned!(span=> #runtime::__private)
    }

    /// An expression for `Clone::clone` of `event`, if it is known to have one.
    pub(crate) fn cloner(&self, event: &syn::Type) -> TokenStream {
        let private = self.private();
        quote!({
            #[allow(unused_imports)]
            use #private::NotClone as _;
            #private::Probe::<#event>::CLONER
        })
    }

    /// `ty` if it is fit for `role`, which is `event` or `request`, and else the runtime's stand-in.
    /// It must not use generic parameters.
    pub(crate) fn or_stand_in(&self, ty: &syn::Type, role: &str) -> syn::Type {
        let (private, is_fit) = (self.private(), format_ident!("IS_{}", role.to_uppercase()));
        syn::parse_quote!(#private::OrStandIn<#ty, {
            #[allow(unused_imports)]
            use #private::Unfit as _;
            #private::Probe::<#ty>::#is_fit
        }>)
    }

    /// `events` as one type, for a journal.
    pub(crate) fn list<'a>(&self, events: impl IntoIterator<Item = &'a syn::Type>) -> TokenStream {
        let private = self.private();
        pair_up(&events.into_iter().map(|event| quote!(#private::One<#event>)).collect::<Vec<_>>())
    }

    /// An expression for the `EventSpec` of `event`.
    pub(crate) fn event_spec(&self, event: &syn::Type) -> TokenStream {
        let (private, cloner) = (self.private(), self.cloner(event));
        quote!(#private::EventSpec::of::<#event>(#cloner))
    }

    /// As `event_spec`, for an event that is also fired. If it cannot be, both errors are the same,
    /// and the compiler prints one.
    pub(crate) fn fired_spec(&self, event: &syn::Type) -> TokenStream {
        let cloner = self.cloner(event);
        quote!(<#event as #self::event::Fireable>::FIRED_SPEC.cloned_by(#cloner))
    }
}

/// Nested pairs, balanced so that routing and type checking go only `log n` deep.
pub(crate) fn pair_up(items: &[TokenStream]) -> TokenStream {
    match items {
        [] => quote!(()),
        [only] => only.clone(),
        _ => {
            let (left, right) = items.split_at(items.len() / 2);
            let (left, right) = (pair_up(left), pair_up(right));
            quote!((#left, #right))
        }
    }
}

impl ToTokens for Runtime {
    fn to_tokens(&self, tokens: &mut TokenStream) {
        self.0.to_tokens(tokens);
    }
}

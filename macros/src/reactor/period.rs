//! The period of an `#[on(every = ..)]` hook.

use proc_macro2::TokenStream;
use quote::{quote, quote_spanned};
use syn::ext::IdentExt;
use syn::parse::{Parse, ParseStream};
use syn::{Expr, Token};

use super::parse::Function;
use crate::support::{Runtime, local, whole_span};

pub(super) enum Period {
    Fixed(Box<Expr>),
    /// A closure that is given the state.
    Configured(TokenStream),
}

impl Parse for Period {
    fn parse(input: ParseStream<'_>) -> syn::Result<Self> {
        let (is_closure, tokens) = (input.peek(Token![|]), input.parse::<TokenStream>()?);
        let period: Box<Expr> = match syn::parse2(tokens.clone()) {
            // The compiler reports a half-written closure, and an editor can complete inside it.
            Err(_) if is_closure => return Ok(Self::Configured(tokens)),
            parsed => parsed?,
        };
        let mut inner = &*period;
        while let Expr::Group(syn::ExprGroup { expr, .. })
        | Expr::Paren(syn::ExprParen { expr, .. }) = inner
        {
            inner = expr;
        }
        match inner {
            Expr::Closure(closure) if closure.inputs.len() == 1 => {
                Ok(Self::Configured(quote!(#closure)))
            }
            Expr::Closure(closure) => {
                let message = "this closure takes the state: `every = |state| state.period`";
                Err(syn::Error::new_spanned(closure, message))
            }
            _ => Ok(Self::Fixed(period)),
        }
    }
}

impl Period {
    /// An expression for it and its type, where `__state` is a reference to the state.
    pub(super) fn value(&self, runtime: &Runtime) -> (TokenStream, TokenStream) {
        let duration = quote!(::core::time::Duration);
        match self {
            Self::Fixed(period) => (quote!(#period), duration),
            Self::Configured(read) => {
                let (first, last) = whole_span(read);
                let (private, state) = (runtime.private_at(first), local("state"));
                let arguments = quote_spanned!(last=> (#state, #read));
                let value = quote_spanned!(first=> #private::read_period #arguments);
                // Only a closure is given the state, so a path in its place would not compile.
                let value = quote!({
                    #[allow(clippy::redundant_closure, clippy::redundant_closure_for_method_calls)]
                    #value
                });
                (value, quote!(::core::option::Option<#duration>))
            }
        }
    }

    /// A statement that starts the timer of `hook`, which is the function with this index.
    pub(super) fn start(&self, runtime: &Runtime, hook: &Function, index: usize) -> TokenStream {
        let (private, state, cx) = (runtime.private(), local("state"), local("cx"));
        let value = hook.part.as_ref().map_or_else(
            || self.value(runtime).0,
            |part| {
                let read = super::exports::period_name(hook);
                quote!(#part::#read(#state))
            },
        );
        let name = hook.name().unraw().to_string();
        match self {
            Self::Fixed(_) => quote!(#private::start_ticks(#cx, #index, #value);),
            Self::Configured(_) => {
                quote!(#private::start_configured_ticks(#cx, #index, #name, || #value)?;)
            }
        }
    }
}

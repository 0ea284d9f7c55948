use std::fmt::Display;

use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, quote_spanned};

/// The mistakes found so far, so that one compile reports them all.
#[derive(Default)]
pub(crate) struct Errors(Vec<Option<syn::Error>>);

impl Errors {
    /// Records a mistake in the tokens `at`.
    pub(crate) fn add(&mut self, at: impl ToTokens, message: impl Display) {
        self.0.push(Some(syn::Error::new_spanned(at, message)));
    }

    /// Counts a mistake that another expansion has reported.
    pub(crate) fn add_reported(&mut self) {
        self.0.push(None);
    }

    /// The value, or `None` with the error recorded.
    pub(crate) fn keep<T>(&mut self, result: syn::Result<T>) -> Option<T> {
        result.map_err(|error| self.0.push(Some(error))).ok()
    }

    pub(crate) fn count(&self) -> usize {
        self.0.len()
    }

    pub(crate) fn any(&self) -> bool {
        !self.0.is_empty()
    }
}

impl ToTokens for Errors {
    fn to_tokens(&self, tokens: &mut TokenStream) {
        tokens.extend(self.0.iter().flatten().map(syn::Error::to_compile_error));
    }
}

/// An item that makes the compiler warn at `option`. A stable macro has no way but `deprecated`.
pub(crate) fn warning(option: &Ident, message: &str) -> TokenStream {
    quote_spanned! {option.span()=>
        const _: () = {
            #[deprecated(note = #message)]
            #[allow(non_upper_case_globals)]
            const #option: () = ();
            #option
        };
    }
}

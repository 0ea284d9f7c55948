//! Reactors whose handlers are spread over several modules, and so over several files.
//!
//! A macro sees only its own input. So each `#[reactor(part)]` defines a `macro_rules!` that holds its
//! outline: its marked items, without bodies. A reactor with `parts(..)` calls the first of these,
//! each adds its outline and calls the next, and the last calls `assemble_reactor!`:
//!
//! ```text
//! a::__reactor_part! { [b::__reactor_part] [assemble_reactor] (options) own }
//! b::__reactor_part! { [assemble_reactor] (options) own a }
//! assemble_reactor!  { (options) own a b }
//! ```
//!
//! Function bodies never leave their module, and no macro reads a file.

use proc_macro2::{Group, TokenStream};
use quote::{quote, quote_spanned};
use syn::parse::{ParseStream, Parser};

use super::module::Module;
use super::parse::{self, Header, Reactor};
use super::{check, exports, generate};
use crate::support::{Errors, whole_span};

/// What a part gains. After a mistake its outline is `{}`, which makes its reactor a stub.
pub(super) fn part(part: &Reactor, outline: &TokenStream, errors: &mut Errors) -> TokenStream {
    check::check_part(part, errors);
    let (outline, exports) =
        if errors.any() { (quote!(), quote!()) } else { (outline.clone(), exports::exports(part)) };
    quote! {
        #exports

        #[allow(unused_macros)]
        macro_rules! __outline {
            ([$($next:tt)*] $($rest:tt)*) => { $($next)*! { $($rest)* { #outline } } };
        }
        #[doc(hidden)]
        #[allow(unused_imports)]
        pub(crate) use __outline as __reactor_part;
    }
}

/// The call that collects the outlines of the parts.
pub(super) fn collect(
    header: &Header,
    options: &TokenStream,
    outline: &TokenStream,
) -> TokenStream {
    let private = header.runtime.private();
    let mut steps = header
        .parts
        .iter()
        .map(|part| quote_spanned!(whole_span(part).1=> #part::__reactor_part))
        .chain([quote!(#private::assemble_reactor)]);
    let first = steps.next();
    quote!(#first! { #([#steps])* (#options) { #outline } })
}

/// What the reactor's module gains, given all the outlines.
pub(crate) fn assemble(input: TokenStream) -> TokenStream {
    let parser = |input: ParseStream<'_>| {
        let mut errors = Errors::default();
        let header = parse::header(input.parse::<Group>()?.stream(), &mut errors);
        let mut module: Module = syn::parse2(input.parse::<Group>()?.stream())?;
        let mut reactor = parse::parse(header, &mut module, &mut errors);
        for path in reactor.header.parts.clone() {
            let outline = input.parse::<Group>()?.stream();
            if outline.is_empty() {
                errors.add_reported();
                continue;
            }
            let part =
                parse::parse(reactor.header.clone(), &mut syn::parse2(outline)?, &mut errors);
            for mut function in part.functions {
                function.part = Some(path.clone());
                reactor.functions.push(function);
            }
        }
        let generated = generate(reactor, &module, &mut errors);
        Ok(quote!(#errors #generated))
    };
    parser.parse2(input).unwrap_or_else(syn::Error::into_compile_error)
}

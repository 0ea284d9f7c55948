//! `#[reactor]`.

mod check;
mod dispatch;
mod enums;
mod expand;
mod generics;
mod keys;
mod module;
mod names;
mod parse;
mod stand_in;
mod stub;

use proc_macro2::TokenStream;
use quote::quote;

use self::module::Module;
use crate::support::{Errors, cfg};

pub(crate) fn attribute(arguments: &TokenStream, item: &TokenStream) -> TokenStream {
    let mut errors = Errors::default();
    let header = parse::header(arguments.clone(), &mut errors);
    let Some(mut module) = errors.keep(syn::parse2::<Module>(item.clone())) else {
        return quote!(#errors #item);
    };
    if let Some(condition) = module.first_condition() {
        let runtime = &header.runtime;
        let again = quote!(#runtime::reactor(#arguments));
        return cfg::branch(&condition, &again, |holds| module.assuming(&condition, holds));
    }

    let reactor = parse::parse(header, &mut module, &mut errors);
    check::check(&reactor, &module.name, &mut errors);
    module.append(if errors.any() { stub::stub(&reactor) } else { expand::expand(&reactor) });
    quote!(#errors #module)
}

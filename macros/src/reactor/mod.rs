//! `#[reactor]`.

mod check;
mod dispatch;
mod enums;
mod expand;
mod exports;
mod generics;
mod keys;
mod module;
mod names;
mod parse;
mod parts;
mod period;
mod stand_in;
mod stub;

use proc_macro2::TokenStream;
use quote::quote;

use self::module::Module;
use self::parse::Reactor;
pub(crate) use self::parts::assemble;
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

    let outline = module.outline();
    let reactor = parse::parse(header, &mut module, &mut errors);
    module.append(if reactor.header.is_part {
        parts::part(&reactor, &outline, &mut errors)
    } else if reactor.header.parts.is_empty() || errors.any() {
        generate(reactor, &module, &mut errors)
    } else {
        parts::collect(&reactor.header, arguments, &outline)
    });
    quote!(#module #errors)
}

/// What the module gains, once all the reactor's functions are known.
fn generate(mut reactor: Reactor, module: &Module, errors: &mut Errors) -> TokenStream {
    check::find_state(&mut reactor, module, errors);
    check::check(&reactor, &module.name, errors);
    if errors.any() {
        return stub::stub(&reactor);
    }
    exports::import(&mut reactor);
    expand::expand(&reactor)
}

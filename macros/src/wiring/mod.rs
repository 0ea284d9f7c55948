//! `#[wiring]`. What needs the reactors' declarations is checked by constants that this emits.

mod check;
mod declaration;
mod expand;
mod graph;
mod parse;

use proc_macro2::TokenStream;
use quote::quote;
use syn::{Fields, ItemStruct};

use crate::support::{Errors, cfg};

pub(crate) fn attribute(arguments: &TokenStream, item: &TokenStream) -> TokenStream {
    let mut errors = Errors::default();
    let header = parse::header(arguments.clone(), &mut errors);
    let Ok(mut item) = syn::parse2::<ItemStruct>(item.clone()) else {
        check::not_a_struct(item, &mut errors);
        return quote!(#errors #item);
    };
    if let Some(condition) = cfg::first_condition(item.fields.iter().flat_map(|field| &field.attrs))
    {
        let runtime = &header.runtime;
        let again = quote!(#runtime::wiring(#arguments));
        return cfg::branch(&condition, &again, |holds| assuming(&item, &condition, holds));
    }

    let fields = parse::fields(&mut item, &mut errors);
    let expandable = check::check(&header, &item, &fields, &mut errors);
    let generated = expandable.then(|| expand::expand(&header, &item, &fields, errors.any()));
    quote!(#errors #item #generated)
}

fn assuming(item: &ItemStruct, condition: &TokenStream, holds: bool) -> ItemStruct {
    let mut item = item.clone();
    let fields = match &mut item.fields {
        Fields::Named(fields) => &mut fields.named,
        Fields::Unnamed(fields) => &mut fields.unnamed,
        Fields::Unit => return item,
    };
    let remaining = std::mem::take(fields)
        .into_iter()
        .filter_map(|mut field| cfg::assume(&mut field.attrs, condition, holds).then_some(field));
    *fields = remaining.collect();
    item
}

//! Names by which a reactor reaches the types, bounds and periods in the signatures of a part.
//!
//! Those are written with the part's imports, which the reactor's module does not have. So the part
//! defines an item for each, and the reactor names that item in its place.

use proc_macro2::{Ident, Span, TokenStream};
use quote::{ToTokens, format_ident, quote, quote_spanned};
use syn::ext::IdentExt;
use syn::{FnArg, GenericParam, Generics, Path, Type, TypeParamBound, WherePredicate, parse_quote};

use super::parse::{Function, Reactor, Trigger};
use crate::support::{local, mentions, respan, spelling, ungroup, whole_span};

/// The items that a part defines.
pub(super) fn exports(part: &Reactor) -> TokenStream {
    let (mut items, state) = (Vec::new(), local("state"));
    for function in &part.functions {
        items.extend(Exporter::new(function, &parse_quote!(self)).export().items);
        if let (Trigger::Every(period), Some(Type::Reference(to))) =
            (&function.trigger, function.argument(0))
        {
            let (name, (value, ty)) = (period_name(function), period.value(&part.header.runtime));
            let (generics, _, where_clause) = function.signature.generics.split_for_impl();
            let borrowed = &to.elem;
            items.push(quote! {
                pub(crate) fn #name #generics(#state: &#borrowed) -> #ty #where_clause { #value }
            });
        }
    }
    quote! {#(
        #[doc(hidden)]
        #[allow(dead_code, nonstandard_style, private_interfaces, private_bounds, type_alias_bounds)]
        #items
    )*}
}

/// Makes the signatures that came from parts valid in the reactor's module.
pub(super) fn import(reactor: &mut Reactor) {
    for function in &mut reactor.functions {
        let Some(part) = &function.part else { continue };
        let Exporter { event, predicates, .. } = Exporter::new(function, part).export();
        if let Some(((written, _), alias)) = function.event().zip(event) {
            reactor.aliases.insert(spelling(&alias), written.clone());
            if let Some(FnArg::Typed(argument)) = function.signature.inputs.iter_mut().nth(1) {
                *argument.ty = match ungroup(&argument.ty) {
                    Type::Reference(syn::TypeReference { mutability, and_token, .. }) => {
                        parse_quote!(#and_token #mutability #alias)
                    }
                    _ => alias,
                };
            }
        }
        let generics = &mut function.signature.generics;
        generics.type_params_mut().for_each(|parameter| parameter.bounds.clear());
        generics.where_clause = Some(parse_quote!(where #(#predicates),*));
    }
}

pub(super) fn period_name(hook: &Function) -> Ident {
    format_ident!("__period_of_{}", hook.name().unraw())
}

/// Both sides run it over the same signature, and so agree on the names.
struct Exporter<'a> {
    function: &'a Function,
    part: &'a Path,
    /// The function's bounds as written, without those on its own lifetimes.
    written: Vec<WherePredicate>,
    /// For the part.
    items: Vec<TokenStream>,
    /// For the reactor.
    event: Option<Type>,
    predicates: Vec<WherePredicate>,
}

impl<'a> Exporter<'a> {
    fn new(function: &'a Function, part: &'a Path) -> Self {
        let generics = &function.signature.generics;
        let inline = generics.type_params().filter(|parameter| !parameter.bounds.is_empty());
        let mut written: Vec<WherePredicate> = inline
            .map(|syn::TypeParam { ident, bounds, .. }| parse_quote!(#ident: #bounds))
            .chain(generics.where_clause.iter().flat_map(|clause| clause.predicates.clone()))
            .collect();
        written
            .retain(|bound| !generics.lifetimes().any(|own| mentions(bound, &own.lifetime.ident)));
        Self { function, part, written, items: Vec::new(), event: None, predicates: Vec::new() }
    }

    fn export(mut self) -> Self {
        self.event = self.function.event().map(|(event, _)| self.alias(event));
        for mut predicate in self.written.clone() {
            // An item could not name the lifetime of a `for<..>` that is outside it.
            if let WherePredicate::Type(bounded) = &mut predicate
                && bounded.lifetimes.is_none()
            {
                if !self.parameters().any(|(name, _)| *name == spelling(&bounded.bounded_ty)) {
                    bounded.bounded_ty = self.alias(&bounded.bounded_ty);
                }
                for bound in &mut bounded.bounds {
                    if matches!(bound, TypeParamBound::Trait(_))
                        && !spelling(&*bound).starts_with('?')
                    {
                        *bound = self.subtrait(bound);
                    }
                }
            }
            self.predicates.push(predicate);
        }
        self
    }

    /// The name and the declaration of each of the function's type and const parameters.
    fn parameters(&self) -> impl Iterator<Item = (&'a Ident, TokenStream)> + use<'a> {
        let Generics { params, .. } = &self.function.signature.generics;
        params.iter().filter_map(|parameter| match parameter {
            GenericParam::Type(syn::TypeParam { ident, .. }) => Some((ident, quote!(#ident))),
            GenericParam::Const(syn::ConstParam { ident, ty, .. }) => {
                Some((ident, quote!(const #ident: #ty)))
            }
            GenericParam::Lifetime(_) => None,
        })
    }

    /// The parameters that `tokens` use, their declarations, and the bounds that need no others.
    fn generics_of(
        &self,
        tokens: &impl ToTokens,
    ) -> (Vec<&'a Ident>, Vec<TokenStream>, Vec<&WherePredicate>) {
        let (used, unused): (Vec<_>, Vec<_>) =
            self.parameters().partition(|(name, _)| mentions(tokens, name));
        let is_closed =
            |bound: &&WherePredicate| !unused.iter().any(|(name, _)| mentions(bound, name));
        let bounds = self.written.iter().filter(is_closed).collect();
        let (names, declarations) = used.into_iter().unzip();
        (names, declarations, bounds)
    }

    /// The name of the next item, and its path, placed so that an error about it points at `original`.
    fn next_name(&self, original: &impl ToTokens, arguments: &[&Ident]) -> (Ident, TokenStream) {
        let name = format_ident!("__{}_of_{}", self.items.len(), self.function.name().unraw());
        let (first, last) = whole_span(original);
        let (part, mut placed) = (respan(self.part.to_token_stream(), first), name.clone());
        placed.set_span(last);
        let arguments = (!arguments.is_empty()).then(|| quote_spanned!(last=> <#(#arguments),*>));
        (name, quote_spanned!(last=> #part::#placed #arguments))
    }

    fn alias(&mut self, ty: &Type) -> Type {
        let (names, declarations, bounds) = self.generics_of(ty);
        let (name, path) = self.next_name(ty, &names);
        self.items
            .push(quote!(pub(crate) type #name<#(#declarations),*> where #(#bounds),* = #ty;));
        parse_quote!(#path)
    }

    /// A trait that implies `bound`, and is implied by it.
    fn subtrait(&mut self, bound: &TypeParamBound) -> TypeParamBound {
        let (names, declarations, bounds) = self.generics_of(bound);
        let (name, path) = self.next_name(bound, &names);
        let any = Ident::new("__Any", Span::call_site());
        let (sized, maybe_sized) = if self.written.iter().any(|bound| spelling(bound).contains('?'))
        {
            (quote!(), quote!(?::core::marker::Sized+))
        } else {
            (quote!(::core::marker::Sized+), quote!())
        };
        self.items.push(quote! {
            pub(crate) trait #name<#(#declarations),*>: #sized #bound where #(#bounds),* {}
            impl<#any: #maybe_sized #bound, #(#declarations),*> #name<#(#names),*> for #any where #(#bounds),* {}
        });
        parse_quote!(#path)
    }
}

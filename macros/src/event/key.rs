//! What follows from an event's key: its hash, its shape, its encoding and its value.

use proc_macro2::{Ident, Span, TokenStream};
use quote::{quote, quote_spanned};
use syn::spanned::Spanned;
use syn::{GenericParam, Generics, WherePredicate, parse_quote};

use super::parse::{Event, Key, Shape};
use crate::support::{binding, local, mentions};

/// The items of the impl of `Event`, if there is a key.
pub(super) fn items(event: &Event<'_>) -> Option<TokenStream> {
    keyed(event).next()?;
    let (hasher, private) = (local("hasher"), event.runtime.private());
    let body = for_each_field(event, |key, field| {
        let span = key.path.last().map_or(key.ty.span(), Spanned::span);
        let (ty, private) = (key.ty, event.runtime.private_at(span));
        let ty = if key.path.is_empty() { quote!(#ty) } else { quote_spanned!(span=> _) };
        quote_spanned!(span=> <#ty as #private::KeyField>::hash_into(#field, #hasher);)
    });
    let shapes =
        keyed(event).map(|shape| fact(event, shape, &quote!(IsShaped), &quote!(key_shape)));
    Some(quote! {
        const KEYED: ::core::primitive::bool = true;
        const KEY_SHAPE: ::core::primitive::u64 = #private::common_shape(&[#(#shapes),*]);

        #[inline]
        fn hash_event_key<__H: ::core::hash::Hasher>(&self, #hasher: &mut __H) {
            #body
        }
    })
}

/// The impls of `EncodeKey` and `HasKey`, if there is a key.
pub(super) fn impls(event: &Event<'_>, generics: &Generics, broken: bool) -> Option<TokenStream> {
    let first = keyed(event).next()?;
    let encode_key = if broken { None } else { encode_key(event, generics.clone()) };
    let has_key = has_key(event, first, generics.clone());
    Some(quote!(#encode_key #has_key))
}

/// The impl applies only if the key has an encoding. `for<..>` keeps a bound that fails from being an error.
fn encode_key(event: &Event<'_>, mut generics: Generics) -> Option<TokenStream> {
    let (runtime, name) = (&event.runtime, &event.input.ident);
    let (writer, private) = (local("writer"), runtime.private());
    for shape in keyed(event) {
        for key @ Key { ty, .. } in &shape.keys {
            let bound = if key.path.is_empty() {
                parse_quote!(for<'__any> #ty: #runtime::packet::Encode)
            } else if is_generic(event, key) {
                return None;
            } else {
                let flag = fact(event, shape, &quote!(IsEncoded), &quote!(key_has_encoding));
                parse_quote!(for<'__any> #private::Flag<{ #flag }>: #private::True)
            };
            generics.make_where_clause().predicates.push(bound);
        }
    }
    let body = for_each_field(event, |key @ Key { ty, .. }, field| {
        if key.path.is_empty() {
            return quote!(#writer.write::<#ty>(#field, #runtime::packet::ByteOrder::Big)?;);
        }
        let call = quote!(encode_key(#field, #writer));
        let written = probe(event, std::slice::from_ref(key), &quote!(IsEncoded), &call);
        quote!(#written?;)
    });
    let (impl_generics, type_generics, where_clause) = generics.split_for_impl();
    Some(quote! {
        #[automatically_derived]
        #[diagnostic::do_not_recommend]
        impl #impl_generics #private::EncodeKey for #name #type_generics #where_clause {
            #[inline]
            fn encode_event_key(
                &self,
                #writer: &mut #runtime::packet::Writer<'_>,
            ) -> ::core::result::Result<(), #runtime::packet::EncodeError> {
                #body
                ::core::result::Result::Ok(())
            }
        }
    })
}

fn has_key(event: &Event<'_>, first: &Shape<'_>, mut generics: Generics) -> TokenStream {
    let (name, private) = (&event.input.ident, event.runtime.private());
    let type_generics = event.input.generics.split_for_impl().1;
    generics.params.push(parse_quote!(__K: 'static));
    let bounds = keyed(event).filter_map(|shape| type_bound(event, shape));
    generics.make_where_clause().predicates.extend(bounds);
    let body = for_each_shape(event, |shape, fields| match &shape.keys[..] {
        [] => quote!(#private::Key::Missing),
        [key] if !key.path.is_empty() => quote!(#private::Key::at(#(#fields)*)),
        _ => quote!(#private::IntoKey::into_key((#(#fields,)*))),
    });
    let printer = probe(event, &first.keys, &quote!(IsDebug), &quote!(key_printer()));
    let other_key_type = other_key_type(event);
    let (impl_generics, _, where_clause) = generics.split_for_impl();
    quote! {
        #[automatically_derived]
        #[diagnostic::do_not_recommend]
        impl #impl_generics #private::HasKey<__K> for #name #type_generics #where_clause {
            type Then<__T> = __T;

            #[inline]
            fn event_key(&self) -> #private::Key<'_, __K> {
                #body
            }

            fn key_printer() -> #private::Printer {
                #printer
            }

            #other_key_type
        }
    }
}

/// For paths, whose types no bound can name.
fn other_key_type(event: &Event<'_>) -> Option<TokenStream> {
    let (private, root) = (event.runtime.private(), binding(0));
    let paths =
        event.shapes.iter().flat_map(|shape| &shape.keys).filter(|key| !key.path.is_empty());
    let names = paths.map(|key @ Key { ty, .. }| {
        let field = field(key, 0);
        quote!(#private::KeyType::at(|#root: &#ty| #field).name_unless::<__K>())
    });
    let name = names.reduce(|earlier, name| quote!(#earlier.or(#name)))?;
    Some(
        quote!(fn other_key_type() -> ::core::option::Option<&'static ::core::primitive::str> { #name }),
    )
}

/// What holds if the key of `shape` is a `__K`, as far as a bound can say.
fn type_bound(event: &Event<'_>, shape: &Shape<'_>) -> Option<WherePredicate> {
    let private = event.runtime.private();
    match &shape.keys[..] {
        [key] if !key.path.is_empty() => (!is_generic(event, key)).then(|| {
            let number = fact(event, shape, &quote!(IsListed), &quote!(key_number));
            parse_quote! {
                #private::Listed<{ #number & 0xff }, { (#number >> 8) as ::core::primitive::usize }>:
                    #private::Admits<__K>
            }
        }),
        keys => {
            let types = keys.iter().map(|key| key.ty);
            Some(parse_quote!(for<'__key> (#(&'__key #types,)*): #private::IntoKey<'__key, __K>))
        }
    }
}

fn keyed<'a>(event: &'a Event<'_>) -> impl Iterator<Item = &'a Shape<'a>> {
    event.shapes.iter().filter(|shape| !shape.keys.is_empty())
}

/// A constant in a bound cannot depend on generic parameters.
fn is_generic(event: &Event<'_>, key: &Key<'_>) -> bool {
    let is_mentioned = |parameter: &GenericParam| match parameter {
        GenericParam::Type(parameter) => mentions(key.ty, &parameter.ident),
        GenericParam::Const(parameter) => mentions(key.ty, &parameter.ident),
        GenericParam::Lifetime(parameter) => mentions(key.ty, &parameter.lifetime.ident),
    };
    event.input.generics.params.iter().any(is_mentioned)
        || mentions(key.ty, &Ident::new("Self", Span::call_site()))
}

/// A constant for what `method` finds out about the key of `shape`.
fn fact(
    event: &Event<'_>,
    shape: &Shape<'_>,
    of_trait: &TokenStream,
    method: &TokenStream,
) -> TokenStream {
    let private = event.runtime.private();
    let found = probe(event, &shape.keys, of_trait, &quote!(#method()));
    quote!(#private::measure(|| #found))
}

/// Makes `call` on the type of the key: the method of the trait if that applies, and else the fallback.
fn probe(
    event: &Event<'_>,
    keys: &[Key<'_>],
    of_trait: &TokenStream,
    call: &TokenStream,
) -> TokenStream {
    let private = event.runtime.private();
    let key_type = match keys {
        [Key { ty, path, .. }] if path.is_empty() => quote!(<#ty>::NAMED),
        [key @ Key { ty, .. }] => {
            let (root, field) = (binding(0), field(key, 0));
            quote!(at(|#root: &#ty| #field))
        }
        _ => {
            let types = keys.iter().map(|key| key.ty);
            quote!(<(#(#types),*)>::NAMED)
        }
    };
    quote!({
        #[allow(unused_imports)]
        use #private::{#of_trait as _, Fallback as _};
        (&#private::KeyType::#key_type).#call
    })
}

/// A reference to the key, or to the part of it with this index.
fn field(Key { path, .. }: &Key<'_>, index: usize) -> TokenStream {
    let root = binding(index);
    if path.is_empty() { quote!(#root) } else { quote!(&#root #(.#path)*) }
}

/// A `match` with a statement for each field of the key.
fn for_each_field(
    event: &Event<'_>,
    statement: impl Fn(&Key<'_>, &TokenStream) -> TokenStream,
) -> TokenStream {
    for_each_shape(event, |shape, fields| {
        shape.keys.iter().zip(fields).map(|(key, field)| statement(key, field)).collect()
    })
}

/// A `match` whose arms are given references to the fields of the key.
fn for_each_shape(
    event: &Event<'_>,
    arm: impl Fn(&Shape<'_>, &[TokenStream]) -> TokenStream,
) -> TokenStream {
    let arms = event.shapes.iter().map(|shape| {
        let variant = shape.variant.map(|variant| quote!(::#variant));
        let members = shape.keys.iter().map(|key| &key.member);
        let bindings = (0..shape.keys.len()).map(binding);
        let fields = shape.keys.iter().enumerate().map(|(index, key)| field(key, index));
        let body = arm(shape, &fields.collect::<Vec<_>>());
        quote!(Self #variant { #(#members: #bindings,)* .. } => { #body })
    });
    quote!(match self { #(#arms)* })
}

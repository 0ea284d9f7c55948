//! The impls, their bounds, and the constants for an enum's tags.

use proc_macro2::TokenStream;
use quote::{format_ident, quote, quote_spanned};
use syn::parse_quote;

use super::model::{Packet, tag_constant};
use super::{decode, encode};
use crate::support::bound_used_parameters;

pub(super) fn expand(packet: &Packet<'_>, broken: bool) -> TokenStream {
    let Packet { input, runtime, .. } = packet;
    let types = || packet.shapes.iter().flat_map(|shape| &shape.fields).map(|field| field.ty);
    let (mut decoding, mut encoding) = (input.generics.clone(), input.generics.clone());
    let borrowed = input.generics.lifetimes().map(|parameter| &parameter.lifetime);
    decoding.params.insert(0, parse_quote!('__de: #(#borrowed)+*));
    bound_used_parameters(&mut decoding, types(), &quote!(#runtime::packet::Decode<'__de>));
    bound_used_parameters(&mut encoding, types(), &quote!(#runtime::packet::Encode));

    let (tags, decode, encode) = if broken {
        stubs(packet)
    } else {
        (tags(packet), decode::items(packet), encode::items(packet))
    };
    let (name, (impl_generics, type_generics, where_clause)) =
        (&input.ident, input.generics.split_for_impl());
    let (decode_generics, _, decode_where) = decoding.split_for_impl();
    let encode_where = &encoding.where_clause;
    quote! {
        #[allow(unused_parens, long_running_const_eval)]
        const _: () = {
            #tags

            #[automatically_derived]
            impl #impl_generics #runtime::packet::Packet for #name #type_generics #where_clause {}

            #[automatically_derived]
            #[diagnostic::do_not_recommend]
            impl #decode_generics #runtime::packet::Decode<'__de> for #name #type_generics #decode_where {
                #decode
            }

            #[automatically_derived]
            #[diagnostic::do_not_recommend]
            impl #impl_generics #runtime::packet::Encode for #name #type_generics #encode_where {
                #encode
            }
        };
    }
}

/// After a mistake: impls that keep the type's users from raising errors of their own.
fn stubs(Packet { runtime, .. }: &Packet<'_>) -> (TokenStream, TokenStream, TokenStream) {
    let packet = quote!(#runtime::packet);
    let decode = quote! {
        fn decode_from(_: &mut #packet::Reader<'__de>, _: #packet::ByteOrder)
            -> ::core::result::Result<Self, #packet::DecodeError> { ::core::unreachable!() }
    };
    let encode = quote! {
        fn encode_to(&self, _: &mut #packet::Writer<'_>, _: #packet::ByteOrder)
            -> ::core::result::Result<(), #packet::EncodeError> { ::core::unreachable!() }
    };
    (TokenStream::new(), decode, encode)
}

/// A constant for each variant's tag, and the checks that they fit and differ. Tags may be any
/// constant expressions, so this is left to the compiler.
fn tags(packet: &Packet<'_>) -> TokenStream {
    let Some(ty) = &packet.tag else { return TokenStream::new() };
    let (private, wide) = (packet.runtime.private(), quote!(::core::primitive::i128));
    let repr = packet.repr.clone().unwrap_or_else(|| format_ident!("isize"));
    let (mut constants, mut known) = (TokenStream::new(), Vec::new());
    let mut value = quote!(0);
    for (index, shape) in packet.shapes.iter().enumerate() {
        let Some(syn::Variant { ident, discriminant, .. }) = shape.variant else { continue };
        let written = shape
            .tag
            .as_ref()
            .map(|tag| (ty, tag))
            .or(discriminant.as_ref().map(|(_, value)| (&repr, value)));
        if let Some((ty, written)) = written {
            value = quote!(::core::convert::identity::<::core::primitive::#ty>(#written) as #wide);
        }
        let (number, tag) = (format_ident!("__NUMBER{index}"), tag_constant(index));
        constants.extend(quote!(#[allow(dead_code)] const #number: #wide = #value;));
        value = quote!(#number + 1);
        if shape.other.is_some() {
            continue;
        }

        let too_large = format!(
            "the tag of `{ident}` does not fit in `{ty}`; choose a wider `#[packet(tag = ..)]`"
        );
        let repeated = format!("`{ident}` has the same tag as an earlier variant");
        let [too_large, repeated] = [too_large, repeated]
            .map(|message| quote_spanned!(ident.span()=> ::core::panic!(#message)));
        let place = known.len();
        constants.extend(quote! {
            const #tag: ::core::primitive::#ty = #number as ::core::primitive::#ty;
            const _: () = if #tag as #wide != #number {
                #too_large
            } else if !#private::tag_is_unique(__NUMBERS, #place) {
                #repeated
            };
        });
        known.push(number);
    }
    quote!(#constants #[allow(dead_code)] const __NUMBERS: &[#wide] = &[#(#known),*];)
}

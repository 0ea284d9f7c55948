//! The impls and their bounds.

use proc_macro2::{Ident, TokenStream};
use quote::quote;
use syn::parse_quote;

use super::expression::Held;
use super::model::{Base, Field, Packet, Presence};
use super::number::Number;
use super::{decode, encode, flags, layout, schema, variants};
use crate::support::{bound_used_parameters, local};

/// The paths and the variables that every generated method uses.
pub(super) struct Names {
    pub(super) module: TokenStream,
    pub(super) private: TokenStream,
    pub(super) result: TokenStream,
    pub(super) reader: Ident,
    pub(super) writer: Ident,
    pub(super) order: Ident,
    pub(super) context: Ident,
    pub(super) start: Ident,
}

impl Names {
    pub(super) fn new(Packet { runtime, .. }: &Packet<'_>) -> Self {
        let [reader, writer, order, context, start] =
            ["reader", "writer", "order", "context", "start"].map(local);
        let (module, result) = (quote!(#runtime::packet), quote!(::core::result::Result));
        Self { module, private: runtime.private(), result, reader, writer, order, context, start }
    }
}

/// One parameter's type, or a tuple of several.
pub(super) fn context_type(packet: &Packet<'_>) -> TokenStream {
    let types = packet.context.iter().map(|(_, ty)| ty);
    quote!((#(#types),*))
}

/// A statement that gives the parameters their names.
pub(super) fn unpack_context(packet: &Packet<'_>) -> TokenStream {
    let (names, context) = (packet.context.iter().map(|(name, _)| name), local("context"));
    if packet.context.is_empty() {
        return TokenStream::new();
    }
    quote!(#[allow(unused_variables)] let (#(#names),*) = #context;)
}

/// The type's layout, and the bodies of its methods.
pub(super) struct Bodies {
    pub(super) layout: TokenStream,
    /// More items of `HasLayout`.
    pub(super) extras: Option<TokenStream>,
    pub(super) description: TokenStream,
    pub(super) read: Read,
    pub(super) read_into: TokenStream,
    pub(super) write: TokenStream,
}

/// How a new value is read.
pub(super) enum Read {
    /// By one body that tells an observer of its steps. Decoding gives it one that does nothing.
    Observed(TokenStream),
    /// Without an observer. The second body has one, unless the value has no parts to show.
    Unobserved(TokenStream, Option<TokenStream>),
}

pub(super) fn expand(packet: &Packet<'_>, broken: bool) -> TokenStream {
    let Names { module, private, .. } = Names::new(packet);
    let (name, mut generics) = (&packet.input.ident, packet.input.generics.clone());
    let borrowed = packet.input.generics.lifetimes().map(|parameter| &parameter.lifetime);
    generics.params.insert(0, parse_quote!('__de: #(#borrowed)+*));
    let types = |transformed: bool| {
        let fields = packet.shapes.iter().flat_map(|shape| &shape.fields);
        fields
            .filter(move |field| uses_own_layout(field) && field.transform.is_some() == transformed)
            .map(|field| field.via.as_ref().unwrap_or(field.ty))
    };
    let (borrowing, owning) =
        (quote!(#module::Decode<'__de>), quote!(for<'__any> #module::Decode<'__any>));
    bound_used_parameters(&mut generics, types(false), &quote!(#borrowing + #module::Encode));
    bound_used_parameters(&mut generics, types(true), &quote!(#owning + #module::Encode));
    let ((impl_generics, _, bounds), (_, type_generics, _)) =
        (generics.split_for_impl(), packet.input.generics.split_for_impl());
    let implement = |implemented: TokenStream, items: TokenStream| {
        quote! {
            #[automatically_derived]
            #[diagnostic::do_not_recommend]
            impl #impl_generics #implemented for #name #type_generics #bounds { #items }
        }
    };

    let mut items = TokenStream::new();
    let bodies = match (packet.tag, packet.flags) {
        _ if broken => stubs(packet),
        (None, None) => struct_bodies(packet),
        (None, Some(number)) => {
            items.extend(implement(quote!(#module::BitField), flags::bit_field(packet, number)));
            flags::bodies(packet, number)
        }
        (Some(number), _) => {
            items.extend(variants::tags(packet, number));
            items.extend(implement(
                quote!(#private::Variants<'__de>),
                variants::items(packet, number),
            ));
            items.extend(
                variants::bit_field(packet, number)
                    .map(|items| implement(quote!(#module::BitField), items)),
            );
            enum_bodies(packet, number)
        }
    };
    items.extend(
        impls(packet, bodies).into_iter().map(|(implemented, items)| implement(implemented, items)),
    );
    quote! {
        #[allow(unused_parens, unused_braces, unused_lifetimes, unreachable_code, unreachable_patterns, long_running_const_eval)]
        const _: () = {
            #[allow(unused_imports)]
            use {#private::InField as _, ::core::result::Result::{Err as __Err, Ok as __Ok}};
            #items
        };
    }
}

/// Whether the field needs its type parameters to be `Decode` and `Encode`.
fn uses_own_layout(field: &Field<'_>) -> bool {
    matches!(field.base, Base::Plain)
        && field.context.is_none()
        && !matches!(field.presence, Presence::Skip(_))
}

/// Each trait with its items. A type that needs a context can only be a field, so it is a codec.
fn impls(
    packet: &Packet<'_>,
    Bodies { layout, extras, description, read, read_into, write }: Bodies,
) -> Vec<(TokenStream, TokenStream)> {
    let Names { module, private, result, reader, writer, order, context, .. } = Names::new(packet);
    let (context_type, value, observer) = (context_type(packet), local("value"), local("observer"));
    let reading = quote!(#reader: &mut #module::Reader<'__de>, #order: #module::ByteOrder);
    let writing = quote!(#writer: &mut #module::Writer<'_>, #order: #module::ByteOrder);
    let [made, filled, written] = [
        quote!(Self, #module::DecodeError),
        quote!((), #module::DecodeError),
        quote!((), #module::EncodeError),
    ]
    .map(|arguments| quote!(#result<#arguments>));
    let layout = quote!(const LAYOUT: #module::WireLayout = #layout;);
    let (read, explained) = match read {
        Read::Unobserved(read, explained) => (read, explained),
        Read::Observed(body) if packet.context.is_empty() => (
            quote!(<Self as #module::Decode<'__de>>::__decode(#reader, #order, false, #private::Unobserved)),
            Some(body),
        ),
        Read::Observed(body) => (
            quote!(<Self as #module::Codec<'__de, Self>>::__read(#reader, #order, #context, #private::Unobserved)),
            Some(body),
        ),
    };
    let inline = quote!(#[cfg_attr(not(debug_assertions), inline(always))]);
    if packet.context.is_empty() {
        let explained = explained.map(|body| quote! {
            #inline
            fn __decode(#reading, _: ::core::primitive::bool, #observer: impl #private::Observer) -> #made { let #context = (); #body }
        });
        let describe = quote!(#[inline] fn __describe() -> #private::Description { #description });
        let decode = quote! {
            #explained
            #[inline]
            fn decode_from(#reading) -> #made { let #context = (); #read }
            #[inline]
            fn decode_in_place(&mut self, #reading) -> #filled { let (#value, #context) = (self, ()); #read_into }
        };
        let encode = quote! {
            #[inline]
            fn encode_to(&self, #writing) -> #written { #module::Encode::encode_here(self, #writer, #order) }
            #inline
            fn encode_here(&self, #writing) -> #written { let (#value, #context) = (self, ()); #write }
        };
        return vec![
            (quote!(#module::HasLayout), quote!(#layout #extras #describe)),
            (quote!(#module::Packet), TokenStream::new()),
            (quote!(#module::Decode<'__de>), decode),
            (quote!(#module::Encode), encode),
        ];
    }
    let explained = explained.map(|body| quote! {
        #inline
        fn __read<__O: #private::Observer>(#reading, #context: #context_type, #observer: __O) -> #made { #body }
    });
    let codec = quote! {
        type Context = #context_type;
        #layout
        #explained
        #[inline]
        fn __describe_codec() -> #private::Description { #description }
        #[inline]
        fn read(#reading, #context: #context_type) -> #made { #read }
        #[inline]
        fn read_into(#value: &mut Self, #reading, #context: #context_type) -> #filled { #read_into }
        #[inline]
        fn write(#value: &Self, #writing, #context: #context_type) -> #written { #write }
    };
    vec![(quote!(#module::Codec<'__de, Self>), codec)]
}

fn struct_bodies(packet: &Packet<'_>) -> Bodies {
    let Names { module, private, result, reader, writer, order, context, start } =
        Names::new(packet);
    let (shape, value, unpack) = (&packet.shapes[0], local("value"), unpack_context(packet));
    let own_order = packet.order(packet.order.as_ref(), &[], Held::ByValue);
    let prologue =
        |cursor| quote!(#unpack let (#start, #order) = (#cursor.__offset(), #own_order););
    let (reading, writing, pattern) = (prologue(&reader), prologue(&writer), shape.pattern());
    let (own_layout, read) = if packet.context.is_empty() {
        (
            quote!(<Self as #module::HasLayout>::LAYOUT),
            quote!(<Self as #module::Decode<'__de>>::decode_from(#reader, #order)),
        )
    } else {
        let codec = quote!(<Self as #module::Codec<'__de, Self>>);
        (quote!(#codec::LAYOUT), quote!(#codec::read(#reader, #order, #context)))
    };
    let (fresh, steps, fields) = (
        decode::fresh(packet, shape, &own_layout),
        decode::steps(packet, shape, Held::ByReference),
        encode::fields(packet, shape),
    );
    Bodies {
        layout: layout::of_shape(packet, shape),
        extras: layout::image(packet, shape),
        description: schema::describe(packet),
        read: Read::Observed(quote!(#reading #fresh)),
        // A type that owns no memory has nothing to reuse.
        read_into: quote! {
            if ::core::mem::needs_drop::<Self>() || #reader.__keeps_skipped() {
                #reading
                let #pattern = #value;
                #steps
            } else {
                *#value = #read?;
            }
            #result::Ok(())
        },
        write: quote! {
            #writing
            #private::write_fields(#writer, const { #own_layout.min_len() }, #[cfg_attr(not(debug_assertions), inline(always))] move |#writer| {
                let #pattern = #value;
                #fields
            })
        },
    }
}

fn enum_bodies(packet: &Packet<'_>, tag: Number) -> Bodies {
    let Names { module, private, reader, writer, order, context, .. } = Names::new(packet);
    let (tag, value, observer) = (tag.codec(&private), local("value"), local("observer"));
    let codec = quote!(<#private::Tagged<#tag> as #module::Codec<'__de, Self>>);
    Bodies {
        layout: quote!(#codec::LAYOUT),
        extras: None,
        description: quote!(#codec::__describe_codec()),
        read: Read::Unobserved(
            quote!(#codec::read(#reader, #order, #context)),
            Some(quote!(#codec::__read(#reader, #order, #context, #observer))),
        ),
        read_into: quote!(#codec::read_into(#value, #reader, #order, #context)),
        write: quote!(#codec::write(#value, #writer, #order, #context)),
    }
}

/// After a mistake: bodies that keep the type's users from raising errors of their own.
fn stubs(Packet { runtime, .. }: &Packet<'_>) -> Bodies {
    let [description, read, read_into, write] = [(); 4].map(|()| quote!(::core::unreachable!()));
    Bodies {
        layout: quote!(#runtime::packet::WireLayout::at_least("", 0)),
        extras: None,
        description,
        read: Read::Unobserved(read, None),
        read_into,
        write,
    }
}

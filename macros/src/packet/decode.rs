//! The body of `impl Decode`.

use proc_macro2::TokenStream;
use quote::quote;

use super::expression::{self, Held};
use super::model::{Field, Layout, Packet, Shape, Step, tag_constant};
use crate::support::{binding, bindings_pattern, local};

pub(super) fn items(packet: &Packet<'_>) -> TokenStream {
    let runtime = &packet.runtime;
    let (reader, order) = (local("reader"), local("order"));
    let arguments =
        quote!(#reader: &mut #runtime::packet::Reader<'__de>, #order: #runtime::packet::ByteOrder);
    let (min_len, fresh, in_place) = match &packet.tag {
        Some(tag) => (
            quote!(::core::mem::size_of::<::core::primitive::#tag>()),
            fresh_enum(packet),
            enum_in_place(packet),
        ),
        None => (
            min_len(packet, &packet.shapes[0]),
            fresh(packet, &packet.shapes[0]),
            struct_in_place(packet),
        ),
    };
    quote! {
        const MIN_LEN: ::core::primitive::usize = #min_len;

        #[inline]
        fn decode_from(#arguments) -> ::core::result::Result<Self, #runtime::packet::DecodeError> {
            #fresh
        }

        #[inline]
        fn decode_in_place(&mut self, #arguments) -> ::core::result::Result<(), #runtime::packet::DecodeError> {
            // A type that owns no memory has nothing to reuse.
            if ::core::mem::needs_drop::<Self>() {
                #in_place
            }
            *self = <Self as #runtime::packet::Decode<'__de>>::decode_from(#reader, #order)?;
            ::core::result::Result::Ok(())
        }
    }
}

fn min_len(packet: &Packet<'_>, shape: &Shape<'_>) -> TokenStream {
    let runtime = &packet.runtime;
    let lens = shape.steps().into_iter().filter_map(|step| match step {
        Step::Run { bits, .. } => {
            let bytes = bits as usize / 8;
            Some(quote!(#bytes))
        }
        Step::Field(index) => match &shape.fields[index] {
            Field { layout: Layout::Plain, ty, .. } => {
                Some(quote!(<#ty as #runtime::packet::Decode<'__de>>::MIN_LEN))
            }
            Field { layout: Layout::Prefixed(prefix), .. } => {
                Some(quote!(::core::mem::size_of::<::core::primitive::#prefix>()))
            }
            _ => None,
        },
    });
    quote!(#runtime::__private::sum(&[#(#lens),*]))
}

/// An expression for a new value of `shape`, whose tag has been read.
fn fresh(packet: &Packet<'_>, shape: &Shape<'_>) -> TokenStream {
    let (private, reader) = (packet.runtime.private(), local("reader"));
    let (path, min_len, steps) =
        (shape.path(), min_len(packet, shape), steps(packet, shape, Held::ByValue));
    let members = shape.fields.iter().map(|field| &field.member);
    let bindings = (0..shape.fields.len()).map(binding);
    quote! {
        #private::decode_fixed(#reader, const { #min_len }, #[inline(always)] move |#reader| {
            #steps
            ::core::result::Result::Ok(#path { #(#members: #bindings),* })
        })
    }
}

fn struct_in_place(packet: &Packet<'_>) -> TokenStream {
    let shape = &packet.shapes[0];
    let pattern = bindings_pattern(shape.fields.iter().map(|field| &field.member));
    let steps = steps(packet, shape, Held::ByReference);
    quote! {
        let Self #pattern = self;
        #steps
        return ::core::result::Result::Ok(());
    }
}

fn read_tag(packet: &Packet<'_>, reader: &TokenStream) -> TokenStream {
    let Packet { runtime, tag, .. } = packet;
    let (order, root) = (packet.order_of(None), packet.input.ident.to_string());
    quote! {
        <::core::primitive::#tag as #runtime::packet::Decode<'__de>>::decode_from(#reader, #order)
            .map_err(|error| error.in_field(#root, ""))?
    }
}

fn fresh_enum(packet: &Packet<'_>) -> TokenStream {
    let (private, reader) = (packet.runtime.private(), local("reader"));
    let known = packet.shapes.iter().enumerate().filter(|(_, shape)| shape.other.is_none()).map(
        |(index, shape)| {
            let (tag, fresh) = (tag_constant(index), fresh(packet, shape));
            quote!(#tag => #fresh,)
        },
    );
    // The tag becomes the first field of an `other` variant.
    let (tag, root) = (binding(0), packet.input.ident.to_string());
    let unknown = match packet.shapes.iter().find(|shape| shape.other.is_some()) {
        Some(shape) => fresh(packet, shape),
        None => {
            quote!(::core::result::Result::Err(#private::unknown_tag(#reader, #tag).in_field(#root, "")))
        }
    };
    let read_tag = read_tag(packet, &quote!(#reader));
    quote! {
        #[allow(unreachable_patterns)]
        match #read_tag { #(#known)* #tag => #unknown }
    }
}

/// Reuses the fields if the value is already of the variant that comes next.
fn enum_in_place(packet: &Packet<'_>) -> TokenStream {
    let (reader, ahead) = (local("reader"), local("ahead"));
    let reusable = packet
        .shapes
        .iter()
        .enumerate()
        .filter(|(_, shape)| shape.other.is_none() && !shape.fields.is_empty());
    let arms = reusable.map(|(index, shape)| {
        let (tag, path, steps) =
            (tag_constant(index), shape.path(), steps(packet, shape, Held::ByReference));
        let pattern = bindings_pattern(shape.fields.iter().map(|field| &field.member));
        quote! {
            (#tag, #path #pattern) => {
                *#reader = #ahead;
                #steps
                return ::core::result::Result::Ok(());
            }
        }
    });
    let read_tag = read_tag(packet, &quote!(&mut #ahead));
    quote! {
        let mut #ahead = ::core::clone::Clone::clone(&*#reader);
        match (#read_tag, &mut *self) { #(#arms)* _ => {} }
    }
}

/// Statements that read each field into its variable, or through it if it is held by reference.
fn steps(packet: &Packet<'_>, shape: &Shape<'_>, held: Held) -> TokenStream {
    let (private, reader, start) = (packet.runtime.private(), local("reader"), local("start"));
    let mut statements = TokenStream::new();
    for step in shape.steps() {
        let (read, fields) = match step {
            Step::Field(index) => (read_field(packet, shape, index, held), index..index + 1),
            Step::Run { fields, bits } => {
                (read_run(packet, shape, fields.clone(), bits, held), fields)
            }
        };
        let assertions: TokenStream = (shape.fields[fields].iter())
            .filter_map(|field| {
                let condition = field.assert.as_ref()?;
                let (holds, text) = (expression::bind(condition, &shape.fields, held), expression::text(condition));
                let locate = packet.locate(shape, Some(field));
                Some(quote! {
                    let true = (#holds) else {
                        return ::core::result::Result::Err(#private::failed_assertion(#start, #text) #locate);
                    };
                })
            })
            .collect();
        let note_start = (!assertions.is_empty()).then(|| quote!(let #start = #reader.offset();));
        statements.extend(quote!(#note_start #read #assertions));
    }
    statements
}

fn read_field(packet: &Packet<'_>, shape: &Shape<'_>, index: usize, held: Held) -> TokenStream {
    let (runtime, private) = (&packet.runtime, packet.runtime.private());
    let (reader, count, variable) = (local("reader"), local("count"), binding(index));
    let field = &shape.fields[index];
    let (ty, order, locate) =
        (field.ty, packet.order_of(Some(field)), packet.locate(shape, Some(field)));
    let checked = quote!(.map_err(|error| error #locate)?);
    let some = quote!(::core::option::Option::Some);
    let length = match &field.layout {
        Layout::Plain | Layout::Bits(_) => {
            let decode = quote!(<#ty as #runtime::packet::Decode<'__de>>);
            return match held {
                Held::ByValue => {
                    quote!(let #variable = #decode::decode_from(#reader, #order) #checked;)
                }
                Held::ByReference => {
                    quote!(#decode::decode_in_place(#variable, #reader, #order) #checked;)
                }
            };
        }
        Layout::Prefixed(prefix) => {
            quote!(#some(#private::decode_prefix_len::<::core::primitive::#prefix>(#reader, #order) #checked))
        }
        Layout::Counted(expression) => {
            let count = expression::count(runtime, expression, &shape.fields, held);
            quote!(#some(#private::decode_counted(#reader, #count) #checked))
        }
        Layout::Rest => quote!(::core::option::Option::None),
    };
    let decode = quote!(<#ty as #private::DecodeSequence<'__de>>);
    let read = match held {
        Held::ByValue => {
            quote!(let #variable = #decode::decode_items(#reader, #count, #order) #checked;)
        }
        Held::ByReference => {
            quote!(#decode::decode_items_in_place(#variable, #reader, #count, #order) #checked;)
        }
    };
    quote!(let #count = #length; #read)
}

fn read_run(
    packet: &Packet<'_>,
    shape: &Shape<'_>,
    range: std::ops::Range<usize>,
    bits: u32,
    held: Held,
) -> TokenStream {
    let (private, reader, run) = (packet.runtime.private(), local("reader"), local("run"));
    let fields = &shape.fields[range.clone()];
    let (bytes, order, locate) =
        (bits as usize / 8, packet.order_of_run(fields), packet.locate(shape, fields.first()));
    let extracts = range.zip(fields).zip(packet.positions(fields, bits)).map(
        |((index, field), (shift, width))| {
            let (variable, ty) = (binding(index), field.ty);
            let target = match held {
                Held::ByValue => quote!(let #variable),
                Held::ByReference => quote!(*#variable),
            };
            quote!(#target = #private::extract::<#ty, #shift, #width>(#run);)
        },
    );
    quote! {
        let #run = #private::unpack::<#bytes>(#reader, #order).map_err(|error| error #locate)?;
        #(#extracts)*
    }
}

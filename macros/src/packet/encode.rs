//! The body of `impl Encode`.

use std::ops::Range;

use proc_macro2::TokenStream;
use quote::quote;

use super::expression::{self, Held};
use super::model::{Layout, Packet, Shape, Step, tag_constant};
use crate::support::{binding, bindings_pattern, local};

pub(super) fn items(packet: &Packet<'_>) -> TokenStream {
    let (runtime, private) = (&packet.runtime, packet.runtime.private());
    let (writer, order) = (local("writer"), local("order"));
    let arms = packet.shapes.iter().enumerate().map(|(index, shape)| {
        let assertions = shape.fields.iter().filter_map(|field| {
            let condition = field.assert.as_ref()?;
            let holds = expression::bind(condition, &shape.fields, Held::ByReference);
            let (text, locate) = (expression::text(condition), packet.locate(shape, Some(field)));
            Some(quote! {
                let true = (#holds) else {
                    return ::core::result::Result::Err(#private::unmet_assertion(#text) #locate);
                };
            })
        });
        let steps = shape.steps().into_iter().map(|step| match step {
            Step::Field(index) => write_field(packet, shape, index),
            Step::Run { fields, bits } => write_run(packet, shape, fields, bits),
        });
        let (path, tag) = (shape.path(), write_tag(packet, index));
        let pattern = bindings_pattern(shape.fields.iter().map(|field| &field.member));
        quote!(#path #pattern => { #(#assertions)* #tag #(#steps)* ::core::result::Result::Ok(()) })
    });
    // A reference to an enum without variants still has to be matched through.
    let value = if packet.shapes.is_empty() { quote!(*self) } else { quote!(self) };
    quote! {
        #[inline]
        fn encode_to(
            &self,
            #writer: &mut #runtime::packet::Writer<'_>,
            #order: #runtime::packet::ByteOrder,
        ) -> ::core::result::Result<(), #runtime::packet::EncodeError> {
            match #value { #(#arms)* }
        }
    }
}

fn write_tag(packet: &Packet<'_>, index: usize) -> Option<TokenStream> {
    let (runtime, private, ty) = (&packet.runtime, packet.runtime.private(), packet.tag.as_ref()?);
    let (writer, order, shape) = (local("writer"), packet.order_of(None), &packet.shapes[index]);
    let write = |tag| quote!(<::core::primitive::#ty as #runtime::packet::Encode>::encode_to(#tag, #writer, #order)?;);
    if shape.other.is_none() {
        let tag = tag_constant(index);
        return Some(write(quote!(&#tag)));
    }
    let (tag, locate) = (binding(0), packet.locate(shape, None));
    let known = (0..packet.shapes.len()).filter(|known| *known != index).map(tag_constant);
    let write = write(quote!(#tag));
    Some(quote! {
        if [#(#known),*].contains(#tag) {
            return ::core::result::Result::Err(#private::known_tag(*#tag) #locate);
        }
        #write
    })
}

fn write_field(packet: &Packet<'_>, shape: &Shape<'_>, index: usize) -> TokenStream {
    let (runtime, private) = (&packet.runtime, packet.runtime.private());
    let (writer, variable, field) = (local("writer"), binding(index), &shape.fields[index]);
    let (ty, order, locate) =
        (field.ty, packet.order_of(Some(field)), packet.locate(shape, Some(field)));
    let checked = quote!(.map_err(|error| error #locate)?;);
    let sequence = quote!(<#ty as #private::EncodeSequence>);
    let len = quote!(#sequence::item_count(#variable));
    let length = match &field.layout {
        Layout::Plain | Layout::Bits(_) => {
            return quote!(<#ty as #runtime::packet::Encode>::encode_to(#variable, #writer, #order) #checked);
        }
        Layout::Prefixed(prefix) => {
            quote!(#private::encode_prefix_len::<::core::primitive::#prefix>(#writer, #len, #order) #checked)
        }
        Layout::Counted(expression) => {
            let count = expression::count(runtime, expression, &shape.fields, Held::ByReference);
            quote!(#private::check_count(#len, #count) #checked)
        }
        Layout::Rest => quote!(),
    };
    quote!(#length #sequence::encode_items(#variable, #writer, #order) #checked)
}

fn write_run(
    packet: &Packet<'_>,
    shape: &Shape<'_>,
    range: Range<usize>,
    bits: u32,
) -> TokenStream {
    let (private, writer, run) = (packet.runtime.private(), local("writer"), local("run"));
    let fields = &shape.fields[range.clone()];
    let parts = range.zip(fields).zip(packet.positions(fields, bits)).map(|((index, field), (shift, width))| {
        let (variable, ty, locate) = (binding(index), field.ty, packet.locate(shape, Some(field)));
        quote!(#private::deposit::<#ty, #shift, #width>(#variable).map_err(|error| error #locate)?)
    });
    let (bytes, order) = (bits as usize / 8, packet.order_of_run(fields));
    quote! {
        let #run = #(#parts)|*;
        #private::pack::<#bytes>(#writer, #run, #order)?;
    }
}

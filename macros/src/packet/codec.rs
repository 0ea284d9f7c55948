//! A field's options as a stack of the runtime's codecs.

use proc_macro2::{Ident, Span, TokenStream};
use quote::{ToTokens, quote, quote_spanned};
use syn::Expr;

use super::expression::{self, Held};
use super::model::{Base, Field, Items, Length, Packet, Presence, Shape};
use crate::support::whole_span;

pub(super) struct Codec {
    pub(super) ty: TokenStream,
    /// An expression for what it needs at run time.
    pub(super) context: TokenStream,
}

pub(super) struct Stack<'a> {
    packet: &'a Packet<'a>,
    fields: &'a [Field<'a>],
    field: &'a Field<'a>,
    held: Held,
}

impl<'a> Stack<'a> {
    pub(super) fn new(
        packet: &'a Packet<'a>,
        shape: &'a Shape<'a>,
        index: usize,
        held: Held,
    ) -> Self {
        Self { packet, fields: &shape.fields, field: &shape.fields[index], held }
    }

    /// A codec of the runtime. It is placed on the field's type, so that the errors from each use
    /// are the same and the compiler prints one.
    fn named(&self, name: &str) -> TokenStream {
        let (first, last) = whole_span(self.field.ty);
        let (private, name) = (self.packet.runtime.private_at(first), Ident::new(name, last));
        quote!(#private::#name)
    }

    /// The last token of the field's type, where each use of a codec ends.
    pub(super) fn end(&self) -> Span {
        whole_span(self.field.ty).1
    }

    fn bind(&self, expression: &Expr) -> TokenStream {
        expression::bind(expression, self.fields, self.held)
    }

    fn count(&self, expression: &Expr) -> TokenStream {
        expression::count(&self.packet.runtime, expression, self.fields, self.held)
    }

    pub(super) fn order(&self) -> TokenStream {
        self.packet.order(self.field.order.as_ref(), self.fields, self.held)
    }

    /// For the value, or for each item.
    pub(super) fn base(&self) -> Codec {
        let field = self.field;
        let mut context = field.context.as_ref().map_or(quote!(()), |context| self.bind(context));
        let ty = match (&field.base, field.bits) {
            (Base::With(codec), _) => codec.to_token_stream(),
            (Base::Tag(tag), _) => {
                let tag = self.count(tag);
                context = quote!((#tag, #context));
                self.named("Untagged")
            }
            (Base::Varint { zigzag }, bits) => {
                let (varint, bits) = (self.named("Varint"), bits.unwrap_or(0));
                quote_spanned!(self.end()=> #varint<#bits, #zigzag>)
            }
            (Base::Plain, Some(bits)) => {
                let (width, bytes) = (self.named("Width"), bits as usize / 8);
                quote_spanned!(self.end()=> #width<#bytes>)
            }
            _ if field.context.is_some() => self.named("Own"),
            _ if field.size.is_some() && field.items.is_none() => self.named("Filling"),
            _ => self.named("Plain"),
        };
        Codec { ty, context }
    }

    fn length(&self, length: &Length) -> Codec {
        match length {
            Length::Prefix(number) => {
                Codec { ty: number.codec(&self.packet.runtime.private()), context: quote!(()) }
            }
            Length::Given(count) => Codec { ty: self.named("Count"), context: self.count(count) },
        }
    }

    /// `name<First, Second>`, with both their contexts.
    fn pair(&self, name: &str, first: Codec, second: Codec) -> Codec {
        let (name, Codec { ty: a, context: x }, Codec { ty: b, context: y }) =
            (self.named(name), first, second);
        Codec { ty: quote_spanned!(self.end()=> #name<#a, #b>), context: quote!((#x, #y)) }
    }

    /// `name<Inner>`, with a context of its own before the inner one.
    fn around(&self, name: &str, own: &TokenStream, Codec { ty, context }: Codec) -> Codec {
        let name = self.named(name);
        Codec { ty: quote_spanned!(self.end()=> #name<#ty>), context: quote!((#own, #context)) }
    }

    /// For what is inside the field's region.
    pub(super) fn content(&self) -> Codec {
        let (base, option) = (self.base(), quote!(::core::option::Option));
        let open = |context| Codec { ty: self.named("Open"), context };
        let mut codec = match &self.field.items {
            None => base,
            Some(Items::Counted(length)) => self.pair("Items", self.length(length), base),
            Some(Items::Rest) => self.pair("Items", open(quote!(#option::None)), base),
            Some(Items::Until(end)) => self.pair("Items", open(quote!(#option::Some(#end))), base),
            Some(Items::Last(is_last)) => self.around("Last", &is_last.to_token_stream(), base),
            Some(Items::Padded { len, fill }) => {
                let padded = self.named("Padded");
                Codec {
                    ty: quote_spanned!(self.end()=> #padded<{ #len }>),
                    context: self.bind(fill),
                }
            }
        };
        if let Some(wire) = &self.field.via {
            let (via, inner) = (self.named("Via"), codec.ty);
            codec.ty = quote_spanned!(self.end()=> #via<#wire, #inner>);
        }
        codec
    }

    /// For the whole field. Its `ty` is qualified, so that a method or a constant may follow.
    pub(super) fn whole(&self) -> Codec {
        let (mut codec, option) = (self.content(), quote!(::core::option::Option));
        if let Some(size) = &self.field.size {
            codec = self.pair("Region", self.length(size), codec);
        }
        let Codec { ty: codec, context } = match &self.field.presence {
            Presence::When(condition) => {
                let condition = self.bind(condition);
                self.around("When", &quote!(#option::Some(#condition)), codec)
            }
            Presence::Trailing => self.around("When", &quote!(#option::None), codec),
            _ => codec,
        };
        let (runtime, ty) = (&self.packet.runtime, self.field.ty);
        let open = quote_spanned!(whole_span(ty).0=> <);
        Codec { ty: quote!(#open #codec as #runtime::packet::Codec<'__de, #ty>>), context }
    }

    /// The qualified trait of a field in a run of bits.
    pub(super) fn in_run(&self, width: u32) -> TokenStream {
        let (private, ty) = (self.packet.runtime.private(), self.field.ty);
        quote!(<#ty as #private::InRun<#width>>)
    }
}

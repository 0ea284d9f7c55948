//! Reading the fields of a struct or a variant.

use proc_macro2::{Literal, TokenStream};
use quote::{ToTokens, quote, quote_spanned};

use super::codec::{Codec, Stack};
use super::expression::{self, Held};
use super::model::{Assertion, Filler, Packet, Part, Presence, Shape, Step, width_of};
use super::span::{self, Edge, Mark};
use crate::support::{binding, local};

/// An expression for a new value of `shape`, whose tag has been read.
pub(super) fn fresh(packet: &Packet<'_>, shape: &Shape<'_>, layout: &TokenStream) -> TokenStream {
    let (private, reader) = (packet.runtime.private(), local("reader"));
    let (path, steps) = (shape.path(), steps(packet, shape, Held::ByValue));
    let members = shape.fields.iter().map(|field| &field.member);
    let bindings = (0..shape.fields.len()).map(binding);
    let body = quote!({
        #steps
        ::core::result::Result::Ok(#path { #(#members: #bindings),* })
    });
    if shape.steps.len() < 2 {
        return body;
    }
    quote!(#private::read_fields(#reader, const { #layout.min_len() }, #[cfg_attr(not(debug_assertions), inline(always))] move |#reader| #body))
}

/// What is told of each step. Only the reading of a new value is ever explained.
fn observer(packet: &Packet<'_>, held: Held) -> TokenStream {
    let private = packet.runtime.private();
    match held {
        Held::ByValue => local("observer").into_token_stream(),
        Held::ByReference => quote!(#private::Unobserved),
    }
}

/// A statement that tells the observer what the bytes that have just been read are for.
fn note(packet: &Packet<'_>, step: &str, role: &str, held: Held) -> TokenStream {
    let (private, reader, observer) =
        (packet.runtime.private(), local("reader"), observer(packet, held));
    quote!(#private::Observer::note(#observer, #reader, #step, #role);)
}

/// Statements that read each field into its variable, or through it if it is held by reference.
pub(super) fn steps(packet: &Packet<'_>, shape: &Shape<'_>, held: Held) -> TokenStream {
    let (private, reader) = (packet.runtime.private(), local("reader"));
    let (mut statements, mut closing, checksums) =
        (TokenStream::new(), TokenStream::new(), shape.checksums());
    let (mut tail, observer) = (TokenStream::new(), observer(packet, held));
    if shape.holds_tag() {
        let (target, tag) = (target(shape, 0, held), local("tag"));
        statements.extend(quote!(#target = #tag;));
    }
    for (number, step) in shape.steps.iter().enumerate() {
        let read = match step {
            Step::Field(index) => read_field(packet, shape, *index, held),
            Step::Run(run) => read_run(packet, shape, run, held),
            Step::Filler(Filler::Region(len), field) => {
                let (len, order, outside) = (
                    len.codec(&packet.runtime),
                    local("order"),
                    local(&format!("outside{number}")),
                );
                let (entered, left) = (packet.checked(shape, *field), packet.checked(shape, None));
                closing = quote!(#private::leave_region(#reader, #outside) #left; #closing);
                let step = shape.step(*field);
                quote!(let #outside = #private::enter_region::<#len>(#reader, #order, (), #observer, #step) #entered;)
            }
            Step::Filler(Filler::Magic(magic), field) => {
                let (order, checked) = (local("order"), packet.checked(shape, *field));
                let noted = field.filter(|_| !checksums.is_empty());
                let noted = span::note(noted.as_slice(), Edge::Magic, &reader);
                let note = note(packet, &shape.step(*field), "magic", held);
                quote!(#noted #private::read_magic(#reader, #order, &#magic) #checked; #note)
            }
            Step::Filler(Filler::Stream(_), _) => quote!(#private::enter_stream(#reader);),
            Step::Filler(Filler::Bits(part), _) => {
                let ((value, mask), lsb_first) =
                    (part.pattern().unwrap_or_default(), packet.lsb_first);
                let (width, checked) =
                    (Literal::u32_unsuffixed(part.width), packet.checked(shape, None));
                quote!(#private::read_fixed_bits::<#lsb_first>(#reader, #width, #value, #mask, #observer) #checked;)
            }
            Step::Filler(Filler::Origin { marked }, _) => {
                let (outer, start, checked) =
                    (local("outer"), local("start"), packet.checked(shape, None));
                tail = quote!(#private::leave_origin(#reader, #outer) #checked;);
                quote!(let #outer = #private::enter_origin(#reader, #start, #marked);)
            }
            Step::Filler(filler, field) => {
                let (len, checked) =
                    (padding(packet, filler, &reader), packet.checked(shape, *field));
                let step = shape.step(*field);
                quote!(let _ = #reader.read_bytes(#len) #checked; #private::Observer::padding(#observer, #reader, #step);)
            }
        };
        let fields = step.fields();
        let assertions: TokenStream = fields
            .iter()
            .filter_map(|index| assertion(packet, shape, Some(*index), held))
            .collect();
        let before = (!assertions.is_empty() || !checksums.is_empty())
            .then(|| span::note(&fields, Edge::Before, &reader));
        let after = (!checksums.is_empty()).then(|| span::note(&fields, Edge::After, &reader));
        let shared = span::note_shared(shape, &fields, &reader);
        statements.extend(quote!(#shared #before #read #after #assertions));
    }
    statements.extend([tail, closing]);
    for (index, checksum, (from, to)) in checksums {
        let [from, to, at, end] =
            [from, to, Mark::Field(index, Edge::Before), Mark::End].map(Mark::variable);
        let (checksum, variable) =
            (expression::bind(checksum, &shape.fields, held), binding(index));
        let stored =
            if let Held::ByValue = held { quote!(&#variable) } else { quote!(&*#variable) };
        let (checked, step) = (packet.checked(shape, Some(index)), shape.step(Some(index)));
        statements.extend(quote! {
            let #end = #reader.offset();
            #private::verify_checksum(&#checksum, #stored, #reader, #from..#to, #at, #observer, #step) #checked;
        });
    }
    statements.extend(assertion(packet, shape, None, held));
    statements
}

/// How many bytes a `pad` or an `align` takes, at the offset of `cursor`.
pub(super) fn padding(packet: &Packet<'_>, filler: &Filler, cursor: &syn::Ident) -> TokenStream {
    let (private, start) = (packet.runtime.private(), local("start"));
    match filler {
        Filler::Pad(len) => quote!(#len),
        Filler::Align(to) => quote!(#private::alignment::<{ #to }>(#cursor.__offset() - #start)),
        _ => quote!(0),
    }
}

/// The check of a field's `assert`, or with `None` of the shape's own.
fn assertion(
    packet: &Packet<'_>,
    shape: &Shape<'_>,
    field: Option<usize>,
    held: Held,
) -> Option<TokenStream> {
    let Assertion { condition, message } =
        field.map_or(&shape.assert, |index| &shape.fields[index].assert).as_ref()?;
    let (runtime, locate) = (&packet.runtime, packet.locate(shape, field));
    let (holds, text) =
        (expression::bind(condition, &shape.fields, held), expression::text(condition));
    let offset = field.map_or(Mark::Start, |index| Mark::Field(index, Edge::Before)).variable();
    let error = if let Some(message) = message {
        quote!(#runtime::packet::DecodeError::invalid(#offset, #message))
    } else {
        quote!(#runtime::__private::failed_assertion(#offset, #text))
    };
    Some(quote!(let true = (#holds) else { return ::core::result::Result::Err(#error #locate); };))
}

/// The left side of an assignment to a field.
fn target(shape: &Shape<'_>, index: usize, held: Held) -> TokenStream {
    let (variable, ty) = (binding(index), shape.fields[index].ty);
    match held {
        Held::ByValue => quote!(let #variable: #ty),
        Held::ByReference => quote!(*#variable),
    }
}

fn read_field(packet: &Packet<'_>, shape: &Shape<'_>, index: usize, held: Held) -> TokenStream {
    let stack = Stack::new(packet, shape, index, held);
    let (Codec { ty: codec, context }, order) = (stack.whole(), stack.order());
    let (reader, variable, target) = (local("reader"), binding(index), target(shape, index, held));
    let (observer, step) = (local("observer"), shape.step(Some(index)));
    let read = match held {
        Held::ByValue => {
            quote_spanned!(stack.end()=> #codec::__field(#reader, #order, #context, #observer, #step))
        }
        Held::ByReference => {
            quote_spanned!(stack.end()=> #codec::read_into(#variable, #reader, #order, #context))
        }
    };
    let read = packet.matched(shape, index, &read);
    let is_at_end = || {
        let (private, checked) = (packet.runtime.private(), packet.checked(shape, Some(index)));
        quote!(#private::is_at_end(#reader) #checked)
    };
    let bind = |value| expression::bind(value, &shape.fields, held);
    match (&shape.fields[index].presence, held) {
        // One that is computed from other fields has to follow them.
        (Presence::Skip(value), Held::ByReference)
            if expression::named_fields(value, &shape.fields).is_empty() =>
        {
            quote!(if !#reader.__keeps_skipped() { #target = #value; })
        }
        (Presence::Skip(value), _) => {
            let value = bind(value);
            quote!(#target = #value;)
        }
        (Presence::Default(value), Held::ByValue) => {
            let (value, note) = (bind(value), note(packet, &step, "absent", held));
            let is_at_end = is_at_end();
            quote!(#target = if #is_at_end { #note #value } else { #read };)
        }
        (Presence::Default(value), Held::ByReference) => {
            let (value, is_at_end) = (bind(value), is_at_end());
            quote!(if #is_at_end { #target = #value; } else { #read; })
        }
        (_, Held::ByValue) => quote!(#target = #read;),
        (_, Held::ByReference) => quote!(#read;),
    }
}

fn read_run(packet: &Packet<'_>, shape: &Shape<'_>, run: &[Part], held: Held) -> TokenStream {
    let (private, reader, bits, at) =
        (packet.runtime.private(), local("reader"), local("run"), local("at"));
    let (bytes, order) = (width_of(run) as usize / 8, packet.order_of_run(shape, run, held));
    let checked = packet.checked(shape, run.first().map(|part| part.field));
    let observer = observer(packet, held);
    let parts = packet.shifts(run).into_iter().map(|(part, shift)| {
        let (step, width) = (shape.step(Some(part.field)), part.width);
        if let Some((value, mask)) = part.pattern() {
            let checked = packet.checked(shape, None);
            let note = quote!(#private::Observer::fixed_bits(#observer, #step, #shift, #width););
            return quote!(#note #private::check_fixed_bits(#bits >> #shift, #value, #mask, #at) #checked;);
        }
        let (target, checked) = (target(shape, part.field, held), packet.checked(shape, Some(part.field)));
        let stack = Stack::new(packet, shape, part.field, held);
        let field = stack.in_run(part.width);
        let mut value = quote!(#field::observe(#bits, #shift, #at, #observer, #step) #checked);
        if let Some(wire) = &shape.fields[part.field].via {
            let conversions = stack.conversions(wire);
            value = quote!(#conversions.decode(#value, #at) #checked);
        }
        quote!(#target = #value;)
    });
    quote! {
        let #at = #reader.offset();
        let #bits = #private::unpack_observed::<#bytes>(#reader, #order, #observer) #checked;
        #(#parts)*
    }
}

//! Fields whose stored value is not what is written: lengths, tags and flags that later fields
//! determine, and those with a `value`.

use proc_macro2::TokenStream;
use quote::quote;
use syn::{BinOp, Expr};

use super::codec::{Codec, Stack};
use super::expression::{self, Held, as_field, named_fields};
use super::model::{Base, Items, Length, Packet, Presence, Shape};
use crate::support::{binding, local};

/// Statements that bind each such field's variable anew.
pub(super) fn statements(packet: &Packet<'_>, shape: &Shape<'_>) -> TokenStream {
    let is_settled = |(index, field): (usize, &super::model::Field<'_>)| {
        field.value.is_some()
            || field.checksum.is_some()
            || !matches!(field.presence, Presence::Always | Presence::Default(_))
            || (index == 0 && shape.holds_tag())
    };
    let settled = shape.fields.iter().enumerate().map(is_settled).collect();
    let mut solver =
        Solver { packet, shape, settled, solved: Vec::new(), statements: TokenStream::new() };
    (0..shape.fields.len()).for_each(|index| solver.solve_inputs_of(index));

    // A `value` that uses a solved field has to wait for it.
    let (private, mut early, mut late) =
        (packet.runtime.private(), TokenStream::new(), TokenStream::new());
    for (index, field) in shape.fields.iter().enumerate() {
        let Some(value) = &field.value else { continue };
        let waits =
            named_fields(value, &shape.fields).iter().any(|named| solver.solved.contains(named));
        let (variable, ty, checked) =
            (binding(index), field.ty, packet.checked(shape, Some(index)));
        let value = expression::bind(value, &shape.fields, Held::ByReference);
        if waits {
            solver.solved.push(index);
        }
        (if waits { &mut late } else { &mut early })
            .extend(quote!(let #variable = &#private::computed::<#ty>(#value) #checked;));
    }
    let solutions = solver.statements;
    quote!(#early #solutions #late)
}

struct Solver<'a> {
    packet: &'a Packet<'a>,
    shape: &'a Shape<'a>,
    /// For each field, whether what is written for it is already decided.
    settled: Vec<bool>,
    solved: Vec<usize>,
    statements: TokenStream,
}

impl Solver<'_> {
    fn solve_inputs_of(&mut self, index: usize) {
        let (field, private, value) =
            (&self.shape.fields[index], self.packet.runtime.private(), local("value"));
        let stack = Stack::new(self.packet, self.shape, index, Held::ByReference);
        if let Presence::When(condition) = &field.presence
            && let Some(flag) =
                as_field(condition, &self.shape.fields).filter(|flag| !self.settled[*flag])
        {
            let variable = binding(index);
            self.settle(flag, &quote!(&::core::option::Option::is_some(#variable)));
        }
        if let (Base::Tag(tag), None, None) = (&field.base, &field.items, &field.via) {
            self.solve(index, tag, quote!(#private::tag_of(#value)));
        }
        if let (Some(Items::Counted(Length::Given(count))), None) = (&field.items, &field.via) {
            let item = stack.base().ty;
            self.solve(index, count, quote!(#private::item_count::<#item, _>(#value)));
        }
        if let Some(Length::Given(size)) = &field.size {
            let (Codec { ty, context }, order) = (stack.content(), stack.order());
            let checked = self.packet.checked(self.shape, Some(index));
            self.solve(
                index,
                size,
                quote!(#private::byte_count::<#ty, _>(#value, #order, #context) #checked),
            );
        }
    }

    /// Makes `expression` equal `target`, if it has one unknown and can be inverted.
    fn solve(&mut self, index: usize, expression: &Expr, target: TokenStream) {
        let mut unknowns = named_fields(expression, &self.shape.fields);
        unknowns.retain(|named| !self.settled[*named]);
        let [unknown] = unknowns[..] else { return };
        let Some(solution) = self.invert(expression, unknown, target) else { return };
        let (ty, checked) =
            (self.shape.fields[unknown].ty, self.packet.checked(self.shape, Some(unknown)));
        let (value, variable, stored) = (local("value"), binding(index), binding(unknown));
        let solution = quote!(#solution.solution::<#ty>() #checked);
        let solution = match self.shape.fields[index].presence {
            Presence::When(_) | Presence::Trailing => quote!(match #variable {
                ::core::option::Option::Some(#value) => #solution,
                ::core::option::Option::None => *#stored,
            }),
            _ => quote!({ let #value = #variable; #solution }),
        };
        self.settle(unknown, &quote!(&#solution));
    }

    fn settle(&mut self, index: usize, value: &TokenStream) {
        let variable = binding(index);
        self.statements.extend(quote!(let #variable = #value;));
        self.settled[index] = true;
        self.solved.push(index);
    }

    /// A division that leaves a remainder is caught when the field's own codec checks the result.
    fn invert(
        &self,
        expression: &Expr,
        unknown: usize,
        target: TokenStream,
    ) -> Option<TokenStream> {
        let fields = &self.shape.fields;
        let binary = match expression::bare(expression) {
            Expr::Binary(binary) => binary,
            Expr::Cast(cast) => return self.invert(&cast.expr, unknown, target),
            other => return (as_field(other, fields) == Some(unknown)).then_some(target),
        };
        let on_left = named_fields(&binary.left, fields).contains(&unknown);
        let (side, known) =
            if on_left { (&binary.left, &binary.right) } else { (&binary.right, &binary.left) };
        let known = expression::count(&self.packet.runtime, known, fields, Held::ByReference);
        let target = match (binary.op, on_left) {
            (BinOp::Add(_), _) => quote!((#target - #known)),
            (BinOp::Sub(_), true) => quote!((#target + #known)),
            (BinOp::Sub(_), false) => quote!((#known - #target)),
            (BinOp::Mul(_), _) => quote!(#target.factor(#known)),
            (BinOp::Div(_), true) => quote!((#target * #known)),
            (BinOp::Shl(_), true) => quote!((#target >> #known)),
            (BinOp::Shr(_), true) => quote!((#target << #known)),
            _ => return None,
        };
        self.invert(side, unknown, target)
    }
}

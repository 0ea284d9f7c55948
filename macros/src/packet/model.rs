//! A packet's layout, as the attributes give it.

use std::ops::Range;

use proc_macro2::{Ident, TokenStream};
use quote::quote;
use syn::ext::IdentExt;
use syn::{DeriveInput, Expr, Member, Type};

use crate::support::{Runtime, local};

pub(super) struct Packet<'a> {
    pub(super) input: &'a DeriveInput,
    pub(super) runtime: Runtime,
    pub(super) order: Option<Order>,
    pub(super) lsb_first: bool,
    /// The type of an enum's tag.
    pub(super) tag: Option<Ident>,
    /// The type of an enum's discriminants.
    pub(super) repr: Option<Ident>,
    /// The struct, or each variant of the enum.
    pub(super) shapes: Vec<Shape<'a>>,
}

#[derive(Clone, Copy)]
pub(super) enum Order {
    Big,
    Little,
}

pub(super) struct Shape<'a> {
    pub(super) variant: Option<&'a syn::Variant>,
    /// `#[packet(tag = ..)]` on the variant.
    pub(super) tag: Option<Expr>,
    /// `#[packet(other)]`: the first field holds any tag that no other variant has.
    pub(super) other: Option<Ident>,
    pub(super) fields: Vec<Field<'a>>,
}

pub(super) struct Field<'a> {
    pub(super) member: Member,
    pub(super) ty: &'a Type,
    /// The byte order, and the option that gave it.
    pub(super) order: Option<(Order, Ident)>,
    pub(super) layout: Layout,
    pub(super) assert: Option<Expr>,
}

pub(super) enum Layout {
    /// That of the field's type.
    Plain,
    Bits(u32),
    /// The items, after a length of this type.
    Prefixed(Ident),
    /// As many items as this says.
    Counted(Expr),
    /// Items to the end of the input.
    Rest,
}

/// What is read or written at once.
pub(super) enum Step {
    Field(usize),
    /// Bit fields, up to the first byte boundary or the first other field.
    Run {
        fields: Range<usize>,
        bits: u32,
    },
}

impl Packet<'_> {
    /// An expression for the byte order of `field`, or with `None` of the type itself.
    pub(super) fn order_of(&self, field: Option<&Field<'_>>) -> TokenStream {
        let own = field.and_then(|field| Some(field.order.as_ref()?.0));
        own.or(self.order).map_or_else(
            || {
                let inherited = local("order");
                quote!(#inherited)
            },
            |order| self.constant(order),
        )
    }

    /// The order of a run's bytes. A field that fills whole bytes alone is an ordinary number.
    pub(super) fn order_of_run(&self, run: &[Field<'_>]) -> TokenStream {
        match run {
            [only] => self.order_of(Some(only)),
            _ => self.constant(if self.lsb_first { Order::Little } else { Order::Big }),
        }
    }

    /// The shift and the width of each field of a run of `bits` bits.
    pub(super) fn positions(&self, run: &[Field<'_>], bits: u32) -> Vec<(u32, u32)> {
        let mut before = 0;
        let place = |field: &Field<'_>| {
            let width = field.bits().unwrap_or(0);
            before += width;
            (if self.lsb_first { before - width } else { bits - before }, width)
        };
        run.iter().map(place).collect()
    }

    /// The method call that puts `field`, or with `None` the shape itself, in an error's path.
    pub(super) fn locate(&self, shape: &Shape<'_>, field: Option<&Field<'_>>) -> TokenStream {
        let root = self.input.ident.unraw().to_string();
        let variant = shape.variant.map(|variant| format!("::{}", variant.ident.unraw()));
        let field = field.map(|field| format!(".{}", field.name()));
        let step: String = variant.into_iter().chain(field).collect();
        quote!(.in_field(#root, #step))
    }

    fn constant(&self, order: Order) -> TokenStream {
        let runtime = &self.runtime;
        match order {
            Order::Big => quote!(#runtime::packet::ByteOrder::Big),
            Order::Little => quote!(#runtime::packet::ByteOrder::Little),
        }
    }
}

impl Shape<'_> {
    /// `Self`, or `Self::Variant`.
    pub(super) fn path(&self) -> TokenStream {
        let variant = self.variant.iter().map(|variant| &variant.ident);
        quote!(Self #(::#variant)*)
    }

    /// The steps after the tag.
    pub(super) fn steps(&self) -> Vec<Step> {
        let mut steps = Vec::new();
        for (index, field) in self.fields.iter().enumerate().skip(usize::from(self.other.is_some()))
        {
            match (field.bits(), steps.last_mut()) {
                (Some(width), Some(Step::Run { fields, bits })) if *bits % 8 != 0 => {
                    fields.end += 1;
                    *bits += width;
                }
                (Some(bits), _) => steps.push(Step::Run { fields: index..index + 1, bits }),
                (None, _) => steps.push(Step::Field(index)),
            }
        }
        steps
    }
}

impl Field<'_> {
    pub(super) fn name(&self) -> String {
        match &self.member {
            Member::Named(name) => name.unraw().to_string(),
            Member::Unnamed(index) => index.index.to_string(),
        }
    }

    pub(super) fn bits(&self) -> Option<u32> {
        if let Layout::Bits(bits) = self.layout { Some(bits) } else { None }
    }
}

/// The constant that holds the tag of the variant with this index.
pub(super) fn tag_constant(index: usize) -> Ident {
    quote::format_ident!("__TAG{index}")
}

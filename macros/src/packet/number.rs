//! The number formats of tags and length prefixes: `u8`, `i16`, `u24`, `varint`, `varint(28)`.

use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, format_ident, quote};
use syn::parse::{ParseStream, Parser};

#[derive(Clone, Copy)]
pub(super) struct Number {
    pub(super) bits: u32,
    pub(super) signed: bool,
    pub(super) varint: bool,
    /// It stands for a string, so it is big-endian whatever the byte order.
    pub(super) spelled: bool,
}

impl Number {
    pub(super) const BYTE: Self = Self { bits: 8, signed: false, varint: false, spelled: false };

    pub(super) fn parse(tokens: impl ToTokens) -> Option<Self> {
        let parser = |input: ParseStream<'_>| {
            let name = input.parse::<Ident>()?.to_string();
            if input.is_empty() {
                return Ok((name, None));
            }
            let inner;
            syn::parenthesized!(inner in input);
            Ok((name, Some(inner.parse::<syn::LitInt>()?.base10_parse()?)))
        };
        let number = match parser.parse2(tokens.into_token_stream()).ok()? {
            (name, bits) if name == "varint" => {
                Self { bits: bits.unwrap_or(64), varint: true, ..Self::BYTE }
            }
            (name, None) => {
                let bits =
                    name.strip_prefix(['u', 'i'])?.parse().ok().filter(|bits| bits % 8 == 0)?;
                Self { bits, signed: name.starts_with('i'), ..Self::BYTE }
            }
            _ => return None,
        };
        (1..=64).contains(&number.bits).then_some(number)
    }

    pub(super) fn name(self) -> String {
        match self {
            Self { varint: true, bits, .. } => format!("varint({bits})"),
            Self { signed, bits, .. } => format!("{}{bits}", if signed { 'i' } else { 'u' }),
        }
    }

    /// The narrowest integer type that holds it.
    pub(super) fn integer(self) -> Ident {
        format_ident!(
            "{}{}",
            if self.signed { 'i' } else { 'u' },
            self.bits.next_power_of_two().max(8)
        )
    }

    /// The least and the greatest value.
    pub(super) fn range(self) -> (i128, i128) {
        let count = 1_i128 << self.bits;
        if self.signed { (-count / 2, count / 2 - 1) } else { (0, count - 1) }
    }

    pub(super) fn codec(self, private: &TokenStream) -> TokenStream {
        let (bits, bytes) = (self.bits, self.bits as usize / 8);
        if self.varint {
            quote!(#private::Varint<#bits, false>)
        } else if self.spelled {
            quote!(#private::Spelled<#private::Width<#bytes>>)
        } else {
            quote!(#private::Width<#bytes>)
        }
    }
}

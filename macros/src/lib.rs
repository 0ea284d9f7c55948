//! The procedural macros of eventwire. Depend on `eventwire`, which re-exports them.

mod event;
mod packet;
mod reactor;
mod reset;
mod support;
mod wiring;

use proc_macro::TokenStream;
use syn::parse_macro_input;

#[doc = include_str!("event/doc.md")]
#[proc_macro_derive(Event, attributes(event))]
pub fn derive_event(input: TokenStream) -> TokenStream {
    event::derive(&parse_macro_input!(input)).into()
}

/// Lets a type that is not an event be a type argument of one.
///
/// Its one option is `#[named(crate = path)]`. The `Named` trait has an example.
#[proc_macro_derive(Named, attributes(named))]
pub fn derive_named(input: TokenStream) -> TokenStream {
    event::derive_named(&parse_macro_input!(input)).into()
}

#[doc = include_str!("packet/doc.md")]
#[proc_macro_derive(Packet, attributes(packet))]
pub fn derive_packet(input: TokenStream) -> TokenStream {
    packet::derive(&parse_macro_input!(input)).into()
}

#[doc = include_str!("reset/doc.md")]
#[proc_macro_derive(Reset, attributes(reset))]
pub fn derive_reset(input: TokenStream) -> TokenStream {
    reset::derive(&parse_macro_input!(input)).into()
}

#[doc = include_str!("reactor/doc.md")]
#[proc_macro_attribute]
pub fn reactor(arguments: TokenStream, item: TokenStream) -> TokenStream {
    reactor::attribute(&arguments.into(), &item.into()).into()
}

/// The last step of a `#[reactor]` that has parts.
#[doc(hidden)]
#[proc_macro]
pub fn assemble_reactor(input: TokenStream) -> TokenStream {
    reactor::assemble(input.into()).into()
}

#[doc = include_str!("wiring/doc.md")]
#[proc_macro_attribute]
pub fn wiring(arguments: TokenStream, item: TokenStream) -> TokenStream {
    wiring::attribute(&arguments.into(), &item.into()).into()
}

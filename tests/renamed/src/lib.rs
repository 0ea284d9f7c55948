//! Every macro in the least friendly surroundings: eventwire is called `wire`, and the names of the
//! standard prelude mean something else. It must compile without a warning.
//!
//! The integration tests also wire these reactors up, as those of another crate.

#![forbid(unsafe_code)]
#![warn(unreachable_pub, unused_qualifications, unused_results, missing_debug_implementations)]

use wire::prelude::*;

macro_rules! shadow {
    ($($name:ident)+) => {$(
        /// Not the standard item of this name.
        #[derive(Debug)]
        pub struct $name;
    )+};
}

shadow!(Result Option Vec Box String Ok Err Some None Default Clone Send Sync Future Into From);

/// Not the standard library.
pub mod core {}

/// An order for a meal.
#[derive(Event, Packet, Reset, Debug)]
pub struct Ordered {
    /// Chooses the kitchen.
    #[event(key)]
    #[packet(bits = 4)]
    pub table: u8,
    /// How many.
    #[packet(bits = 4, assert = portions > 0)]
    #[reset(value = 1)]
    pub portions: u8,
    /// What the guests say.
    #[packet(len = u8)]
    pub note: std::string::String,
}

/// What a kitchen has made.
#[derive(Event, Packet, Reset, Debug, PartialEq, Eq)]
pub enum Cooked {
    /// One portion.
    #[reset(default)]
    Plate,
    /// Several.
    Tray(u8),
    /// Anything else.
    #[packet(other)]
    Surprise(u8),
}

/// All that a guest can say.
#[derive(Event, Debug)]
#[event(split)]
pub enum Wish {
    /// An order.
    Order(Ordered),
}

/// Asks how many portions are left.
#[derive(Event, Debug)]
#[event(reply = u8)]
pub struct Stock;

/// Cooks what the pantry allows.
#[reactor(emits(Cooked), asks(Stock))]
pub mod kitchen {
    #[allow(clippy::wildcard_imports)]
    use super::*;

    /// Has no state.
    #[state]
    #[derive(Debug)]
    pub struct Kitchen;

    #[on]
    async fn ordered(_: &Kitchen, order: &Ordered, cx: &mut Cx) {
        let portions = cx.ask(Stock).await.unwrap_or(0).min(order.portions);
        cx.emit(if portions == 1 { Cooked::Plate } else { Cooked::Tray(portions) });
    }
}

/// Knows the stock.
#[reactor]
pub mod pantry {
    #[allow(clippy::wildcard_imports)]
    use super::*;

    /// The portions in stock.
    #[state]
    #[derive(Debug)]
    pub struct Pantry(pub u8);

    #[on(start)]
    fn taste(pantry: &mut Pantry) {
        pantry.0 = pantry.0.saturating_sub(1);
    }

    #[on]
    fn stock(pantry: &Pantry, _: Stock) -> u8 {
        pantry.0
    }
}

/// The two together.
#[wiring(inputs(Wish), outputs(Cooked))]
#[derive(Debug)]
pub struct Restaurant {
    /// One for each group of tables.
    #[mailbox(capacity = 2)]
    pub kitchens: std::vec::Vec<kitchen::Kitchen>,
    /// Shared by the kitchens.
    pub pantry: pantry::Pantry,
}

pub mod auth;

use eventwire::prelude::*;

#[path = "parts/orders.rs"]
mod orders;

#[derive(Event)]
pub struct Placed;

#[derive(Event)]
pub struct Filled;

#[derive(Event, Clone)]
#[event(reply = u64)]
pub struct Volume;

pub struct Cancelled;

#[reactor(parts(orders::handlers))]
mod book {
    use super::*;

    #[state]
    pub struct Book;
}

fn main() {}

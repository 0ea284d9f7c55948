#![deny(deprecated)]

use eventwire::prelude::*;

#[derive(Event)]
pub struct Add(#[event(key)] [u8; 8]);

#[derive(Event)]
pub struct Cancel(#[event(key)] String);

#[reactor]
mod book {
    use super::*;

    #[state]
    pub struct Book;

    #[on]
    fn add(_: &Book, _: Add) {}

    #[on]
    fn cancel(_: &Book, _: Cancel) {}
}

#[wiring(inputs(Add, Cancel))]
struct Exchange {
    books: Vec<book::Book>,
}

fn main() {}

use eventwire::prelude::*;

#[derive(Event)]
pub struct Batch<T>(T);

pub struct Trade;

#[reactor]
mod book {
    use super::*;

    #[state]
    pub struct Book;

    #[on]
    fn batch(_: &mut Book, _: Batch<Trade>) {}
}

fn main() {}

use eventwire::prelude::*;

#[derive(Event)]
pub struct Placed;

#[derive(Event)]
pub struct Filled;

#[derive(Event)]
pub struct Opened;

#[derive(Event)]
pub struct Closed;

#[reactor]
mod book {
    use super::*;

    #[state]
    pub struct Book;

    #[on(every_shard, any_shard)]
    fn placed(_: &mut Book, _: Placed) {}

    #[on(observe, create)]
    fn filled(_: &mut Book, _: &Filled) {}

    #[on(any_shard, create)]
    fn opened(_: &mut Book, _: Opened) {}

    #[on(create, every_shard)]
    fn closed(_: &mut Book, _: Closed) {}

    #[on(start, urgent)]
    fn start(_: &mut Book) {}
}

#[wiring(inputs(Placed))]
struct Exchange {
    book: book::Book,
}

fn main() {}

use eventwire::prelude::*;

#[derive(Event)]
pub struct Placed;

#[derive(Event)]
pub struct Filled;

#[derive(Event)]
pub struct Expired;

#[derive(Event)]
pub struct Opened;

#[reactor(own(Expired, Opened))]
mod book {
    use super::*;

    #[state]
    pub struct Book;

    #[on(observe)]
    fn by_value(_: &mut Book, _: Placed) {}

    #[on(observe)]
    fn look(_: &mut Book, _: &Filled) {}

    #[on]
    fn filled(_: &mut Book, _: Filled) {}

    #[on(observe)]
    fn expired(_: &mut Book, _: &Expired) {}

    #[on(create)]
    fn opened(_: &mut Book, _: Opened) {}
}

fn main() {}

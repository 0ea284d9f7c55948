use eventwire::prelude::*;

#[derive(Event)]
pub struct Placed;

#[derive(Event)]
pub struct Filled;

#[reactor]
mod book {
    use super::*;

    #[state]
    pub struct Book;

    #[on]
    fn no_event(_: &mut Book) {}

    #[on]
    fn by_value(_: Book, _: Placed) {}

    #[on]
    fn swapped(_: &mut Book, _: &mut Cx, _: Placed) {}

    #[on]
    fn generic<E>(_: &mut Book, _: E) {}

    #[on(stop)]
    fn stop(_: &mut Book, _: Placed) {}

    #[on]
    fn filled(_: &mut Book, _: Filled) {}

    #[on]
    fn again(_: &mut Book, _: &Filled) {}
}

fn main() {}

use eventwire::prelude::*;

#[derive(Event)]
pub struct Placed;

#[derive(Event)]
pub struct Filled;

#[derive(Event)]
pub struct Rejected;

#[reactor(emits(Filled))]
mod book {
    use super::*;

    #[state]
    pub struct Book;

    #[on]
    fn placed(_: &mut Book, _: Placed, cx: &mut Cx) {
        cx.emit(Rejected);
    }
}

fn main() {}

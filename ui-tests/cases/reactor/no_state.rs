use eventwire::prelude::*;

#[derive(Event)]
pub struct Placed;

#[derive(Event)]
pub struct Filled;

#[reactor(emits(Filled))]
mod book {
    use super::*;

    pub struct Order;

    #[derive(Default)]
    pub struct Book(Vec<Order>);

    #[on]
    fn placed(book: &mut Book, _: Placed, cx: &mut Cx) {
        book.0.push(Order);
        cx.emit(Filled);
    }
}

#[wiring(inputs(Placed), outputs(Filled))]
struct Exchange {
    books: Vec<book::Book>,
}

fn main() {
    let exchange = Exchange { books: vec![Default::default()] }.spawn(Threads::new()).unwrap();
    exchange.fire_blocking(Placed).unwrap();
}

use eventwire::prelude::*;

#[derive(Event)]
pub struct Placed;

pub struct Volume;

#[reactor(asks(Volume))]
mod book {
    use super::*;

    #[state]
    pub struct Book;

    #[on]
    async fn placed(_: &mut Book, _: Placed, cx: &mut Cx) {
        let _: u64 = cx.ask(Volume).await.unwrap();
    }
}

#[wiring(inputs(Placed))]
struct Exchange {
    book: book::Book,
}

fn main() {}

use eventwire::prelude::*;

#[derive(Event)]
pub struct Placed;

#[derive(Event)]
pub struct Filled;

#[reactor(asks_all(Filled))]
mod book {
    use super::*;

    #[state]
    pub struct Book;

    #[on]
    async fn placed(_: &mut Book, _: Placed, cx: &mut Cx) {
        let _ = cx.ask_all(Filled).await;
    }
}

fn main() {}

use eventwire::prelude::*;

#[derive(Event)]
pub struct Placed;

#[derive(Event, Clone)]
#[event(reply = u64)]
pub struct Volume;

#[reactor(asks(Volume))]
mod book {
    use super::*;

    #[state]
    pub struct Book;

    #[on]
    async fn placed(_: &mut Book, _: Placed, cx: &mut Cx) {
        let _ = cx.ask_all(Volume).await;
    }
}

fn main() {}

use eventwire::prelude::*;

#[derive(Event)]
pub struct Placed;

#[derive(Event)]
#[event(reply = u64)]
pub struct Volume;

#[reactor]
mod book {
    use super::*;

    #[state]
    pub struct Book;

    #[on]
    async fn placed(_: &mut Book, _: Placed, cx: &mut Cx) {
        let _ = cx.ask(Volume).await;
    }
}

fn main() {}

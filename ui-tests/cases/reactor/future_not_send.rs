use eventwire::prelude::*;

#[derive(Event)]
pub struct Placed;

#[reactor]
mod book {
    use super::*;

    #[state]
    pub struct Book;

    #[on]
    async fn placed(_: &mut Book, _: Placed) {
        let shared = std::rc::Rc::new(1);
        std::future::ready(()).await;
        drop(shared);
    }
}

fn main() {}

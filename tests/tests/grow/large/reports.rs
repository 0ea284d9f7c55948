//! An async handler, among glob imports that lead in a circle.

use super::*;

#[derive(Event)]
#[event(reply = u32)]
pub struct Value;

#[reactor(part)]
pub mod handlers {
    use eventwire::event::NoReply;

    use super::book::*;
    use super::*;

    #[cfg(test)]
    #[on]
    async fn value(book: &Book, _: Value, cx: &mut Cx) -> Result<u32, NoReply> {
        Ok(book.open * cx.ask(Price).await?)
    }

    #[cfg(not(test))]
    #[on]
    fn value(_: &Book, _: Value) -> u32 {
        0
    }
}

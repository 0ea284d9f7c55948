//! Handlers that emit, fail and set timers.

pub mod events {
    use eventwire::Event;

    #[derive(Event)]
    pub struct Placed(pub u32);

    #[derive(Event)]
    pub struct Cancelled(pub u32);

    #[derive(Event)]
    pub struct Expired;
}

#[eventwire::reactor(part)]
pub mod handlers {
    use std::time::Duration;

    use super::events::*;
    use crate::large::Filled;
    use crate::large::book::{Book, Cx};

    #[on]
    fn placed(book: &mut Book, order: Placed, cx: &mut Cx) {
        book.open += order.0;
        cx.emit(Filled(order.0));
        cx.after(Duration::from_mins(10), Expired);
    }

    #[on]
    fn cancelled(book: &mut Book, order: &Cancelled) -> Result<(), &'static str> {
        book.open = book.open.checked_sub(order.0).ok_or("nothing is open")?;
        Ok(())
    }

    #[on]
    fn expired(book: &mut Book, _: &mut Expired) {
        book.log.push("expired");
    }
}

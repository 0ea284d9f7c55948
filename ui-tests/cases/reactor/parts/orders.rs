#[eventwire::reactor(part)]
pub mod handlers {
    use crate::book::{Book, Cx};
    use crate::{Cancelled, Filled, Placed, Volume};

    #[on]
    fn placed(_: &mut Book, _: Placed, cx: &mut Cx) {
        cx.emit(Filled);
    }

    #[on]
    fn cancelled(_: &mut Book, _: Cancelled) {}

    #[on]
    fn volume(_: &Book, _: Volume) -> String {
        String::new()
    }

    #[on(start)]
    fn start(_: &mut String) {}

    #[on(every = |book| book.period)]
    fn sweep(_: &mut Book) {}
}

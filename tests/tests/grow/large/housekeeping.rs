//! Hooks.

#[eventwire::reactor(part)]
pub mod hooks {
    use std::time::Duration;

    use crate::large::book::Book;

    const HOUR: Duration = Duration::from_hours(1);

    #[on(start)]
    fn start(book: &mut Book) {
        book.log.push("start");
    }

    #[on(every = HOUR)]
    fn hourly(book: &mut Book) {
        book.log.push("hourly");
    }

    #[on(every = |book| book.sweep)]
    fn sweep(book: &mut Book) {
        book.log.push("sweep");
    }

    #[on(stop)]
    fn stop(book: &mut Book) {
        book.log.push("stop");
    }
}

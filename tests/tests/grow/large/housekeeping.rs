//! Hooks.

#[eventwire::reactor(part)]
pub mod hooks {
    use std::ops::ControlFlow;
    use std::time::Duration;

    use crate::large::book::{Book, Cx};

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

    #[on(loop)]
    fn warm_up(book: &mut Book) -> ControlFlow<()> {
        book.is_warm = true;
        ControlFlow::Break(())
    }

    #[on(batch_end)]
    async fn flush(book: &mut Book, cx: &mut Cx) {
        cx.flush().await;
        book.flushed = book.open;
    }

    #[on(stop)]
    fn stop(book: &mut Book) {
        book.log.push("stop");
    }
}

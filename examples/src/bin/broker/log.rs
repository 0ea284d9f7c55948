//! The log, on standard error.

pub use self::reactor::Log;

#[eventwire::reactor]
mod reactor {
    use tokio::io::{AsyncWriteExt, Stderr, stderr};

    use crate::events::Note;

    #[state]
    pub struct Log {
        lines: String,
        out: Stderr,
    }

    impl Log {
        pub fn new() -> Self {
            Self { lines: String::new(), out: stderr() }
        }
    }

    #[on]
    fn note(log: &mut Log, note: &Note) {
        log.lines.extend(["broker: ", &note.0, "\n"]);
    }

    #[on(batch_end)]
    async fn write(log: &mut Log) {
        // A broker whose log has been closed goes on serving.
        let _ = log.out.write_all(std::mem::take(&mut log.lines).as_bytes()).await;
        let _ = log.out.flush().await;
    }
}

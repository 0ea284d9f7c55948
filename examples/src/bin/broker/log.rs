//! The log, on standard error.

pub use self::reactor::Log;

/// A line for the log.
#[derive(eventwire::Event, eventwire::Packet)]
pub struct Note(pub String);

#[eventwire::reactor]
mod reactor {
    use tokio::io::{AsyncWriteExt, Stderr, stderr};

    use super::Note;

    #[state]
    pub struct Log {
        lines: String,
        out: Stderr,
    }

    impl Log {
        pub fn new(first_lines: &[String]) -> Self {
            let lines = first_lines.iter().flat_map(|line| ["broker: ", line, "\n"]).collect();
            Self { lines, out: stderr() }
        }
    }

    #[on(start)]
    async fn start(log: &mut Log) {
        write(log).await;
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

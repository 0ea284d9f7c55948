use std::{fmt, io};

#[derive(Debug)]
pub enum CaptureError {
    Empty,
    NoCapture,
    /// With the name of the format.
    Compressed(&'static str),
    CutOff {
        record: u64,
        end: u64,
    },
    Damaged {
        record: u64,
        reason: String,
    },
    Io(io::Error),
}

impl fmt::Display for CaptureError {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Empty => formatter.write_str("not a capture: it is empty"),
            Self::NoCapture => formatter.write_str("not a capture: it is neither pcap nor pcapng"),
            Self::Compressed("zip") => {
                formatter.write_str("compressed in a zip archive; unpack it first")
            }
            Self::Compressed(tool) => {
                write!(formatter, "compressed with {tool}; try `{tool} -dc FILE | flows -`")
            }
            Self::CutOff { record, end } => {
                write!(
                    formatter,
                    "cut off at offset {end}, inside the record that starts at offset {record}"
                )
            }
            Self::Damaged { record, reason } => {
                write!(formatter, "the record at offset {record} is damaged: {reason}")
            }
            Self::Io(error) => error.fmt(formatter),
        }
    }
}

impl std::error::Error for CaptureError {}

impl From<io::Error> for CaptureError {
    fn from(error: io::Error) -> Self {
        Self::Io(error)
    }
}

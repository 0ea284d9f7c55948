//! Prints the busiest TCP and UDP flows of a packet capture.
//!
//! Start with `pipeline.rs`, the reactors and their wiring, and `headers.rs`, the protocols.

mod capture;
mod dissect;
mod headers;
mod pipeline;
mod print;
mod progress;

use std::error::Error;
use std::fs::File;
use std::io::{self, BufWriter, ErrorKind, Read, Write};
use std::num::NonZero;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::Parser;
use eventwire::prelude::*;

use crate::capture::{Batch, Capture, CaptureError};
use crate::pipeline::Pipeline;
use crate::pipeline::report::Report;
use crate::progress::Progress;

/// HTTP, an echo and a few datagrams, over IPv4 and IPv6 on a loopback interface.
const SAMPLE: &[u8] = include_bytes!("sample.pcap");

/// Prints the busiest flows of a packet capture.
///
/// A flow is one direction of TCP or UDP between two addresses and ports. Its bytes are the
/// original lengths of its frames.
#[derive(Parser)]
#[command(name = "flows", version)]
struct Options {
    /// A pcap or pcapng file, or - for standard input [default: a small built-in capture]
    file: Option<PathBuf>,
    /// Print every flow as CSV
    #[arg(long)]
    csv: bool,
    /// How many flows the table shows
    #[arg(long, value_name = "N", default_value = "20", conflicts_with = "csv")]
    top: NonZero<usize>,
    /// Print this program's wiring as a Mermaid flowchart, and read nothing
    #[arg(long, exclusive = true)]
    graph: bool,
}

fn main() -> ExitCode {
    let options = Options::parse();
    run(&options).map_or_else(
        |error| {
            warn(&options, error);
            ExitCode::FAILURE
        },
        |()| ExitCode::SUCCESS,
    )
}

fn run(options: &Options) -> Result<(), Box<dyn Error>> {
    if options.graph {
        return Ok(io::stdout().write_all(Pipeline::diagram().mermaid().as_bytes())?);
    }
    let (input, size) = open(options.file.as_deref())?;
    let progress = Progress::new(size);
    let (report, ending) = tally(Capture::open(input)?, progress)?;

    let mut out = BufWriter::new(io::stdout().lock());
    let printed = if options.csv {
        print::csv(&mut out, &report)
    } else {
        print::table(&mut out, &report, options.top.get())
    };
    match printed.and_then(|()| out.flush()) {
        Err(error) if error.kind() == ErrorKind::BrokenPipe => return Ok(()),
        Err(error) => return Err(format!("cannot write the result: {error}").into()),
        Ok(()) => {}
    }
    for link in &report.unknown_links {
        warn(options, format!("link type {link} is not decoded, so its frames count as other"));
    }
    Ok(ending?)
}

/// The input, and its size if it has one.
fn open(path: Option<&Path>) -> io::Result<(Box<dyn Read>, Option<u64>)> {
    Ok(match path {
        None => (Box::new(SAMPLE), None),
        Some(path) if path == "-" => (Box::new(io::stdin()), None),
        Some(path) => {
            let file = File::open(path)?;
            let size = file.metadata()?.len();
            (Box::new(file), Some(size).filter(|&size| size > 0))
        }
    })
}

/// Reads as far as the capture can be read. Returns the totals, and why it ended.
fn tally(
    mut capture: Capture<impl Read>,
    mut progress: Progress,
) -> Result<(Report, Result<(), CaptureError>), Box<dyn Error>> {
    let batches = Pool::<Batch>::new();
    let pipeline = Pipeline::new().spawn(Threads::new())?;
    let ending = loop {
        let mut batch = batches.get();
        let more = capture.fill(&mut batch);
        pipeline.fire_blocking(batch)?;
        progress.show(capture.offset());
        if !matches!(more, Ok(true)) {
            break more.map(drop);
        }
    };
    Ok((pipeline.shutdown_blocking()?.report, ending))
}

fn warn(options: &Options, message: impl std::fmt::Display) {
    let name = match options.file.as_deref() {
        None => "the built-in capture".into(),
        Some(path) if path == "-" => "standard input".into(),
        Some(path) => path.to_string_lossy(),
    };
    // With standard error closed there is nobody left to tell.
    let _ = writeln!(io::stderr(), "flows: {name}: {message}");
}

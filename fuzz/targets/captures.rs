//! The capture reader and the dissector of `flows`.

#![no_main]

#[path = "../../examples/src/bin/flows/capture/mod.rs"]
mod capture;
#[path = "../../examples/src/bin/flows/dissect.rs"]
mod dissect;
#[path = "../../examples/src/bin/flows/headers.rs"]
mod headers;

use eventwire_fuzz::Drip;

use self::capture::{Batch, Capture};
use self::dissect::{Flow, dissect};

/// The flow and the length of each frame, and the error that ended them.
fn read_all(input: Drip<'_>) -> (Vec<(Option<Flow>, u32)>, Option<String>) {
    let (len, mut frames) = (input.0.len() as u64, Vec::new());
    let ending = Capture::open(input).and_then(|mut capture| {
        loop {
            let mut batch = Batch::default();
            let more = capture.fill(&mut batch);
            let count = |(frame, bytes): (&capture::Frame, _)| {
                (dissect(frame.link, bytes), frame.original_len)
            };
            frames.extend(batch.frames().map(count));
            if !more? {
                assert_eq!(capture.offset(), len);
                return Ok(());
            }
        }
    });
    (frames, ending.err().map(|error| error.to_string()))
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    assert!(read_all(Drip(input, usize::MAX)) == read_all(Drip(input, 7)));
});

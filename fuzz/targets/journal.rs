//! The reader of a journal, on the golden files with their bytes changed.
//!
//! The input is a byte of options, and then edits of four bytes: a file, an offset and a new byte. Unless the first
//! option is set, the checksums are made to fit, so that the edits reach what lies behind those.

#![no_main]

#[path = "../../tests/tests/journal/files.rs"]
#[expect(dead_code, unreachable_pub, reason = "it is part of a test")]
mod files;
#[path = "../../tests/tests/journal/shop.rs"]
#[allow(unreachable_pub, clippy::wildcard_imports, reason = "it is part of a test")]
mod shop;

use eventwire::journal::{Journal, JournalErrorKind};
use eventwire_tests::Scratch;

use self::files::File;
use self::shop::{Shop, shop};

const SKIPPED: u64 = 26;

libfuzzer_sys::fuzz_target!(init: {
    // A handler may panic on a changed record, and the wiring catches that. Any other panic is a finding.
    std::panic::set_hook(Box::new(|panic| {
        if panic.location().is_none_or(|place| !place.file().ends_with("shop.rs")) {
            eprintln!("{panic}");
            std::process::abort();
        }
    }));
}, |input: &[u8]| {
    let Some((options, edits)) = input.split_first() else { return };
    let folder = Scratch::copy_of(concat!(env!("CARGO_MANIFEST_DIR"), "/../tests/tests/journal/format-1"));
    let paths = [folder.files(".log"), folder.files(".snapshot")].concat();
    let mut files: Vec<_> = paths.iter().map(|path| File::read(path)).collect();
    for [file, high, low, byte] in edits.as_chunks().0 {
        let bytes = &mut files[usize::from(*file) % paths.len()].bytes;
        let at = usize::from(u16::from_be_bytes([*high, *low])) % bytes.len();
        bytes[at] = *byte;
    }
    for (path, mut file) in paths.iter().zip(files) {
        if options & 1 == 0 {
            file.mend_checksums();
        }
        std::fs::write(path, file.bytes).unwrap();
    }

    let journal = Journal::folder(&folder).since(u64::from(options >> 2));
    let journal = if options & 2 == 0 { journal } else { journal.allow_divergence() };
    for record in journal.records::<Shop>().into_iter().flatten().flatten() {
        assert!(!record.to_string().contains('\n'));
    }
    let replayed = journal.replay(shop()).and_then(|mut replay| replay.run_to(u64::MAX));
    let started = journal.start(shop()).map(drop);
    // Without a checksum to match, a change is damage, or else a torn write.
    if options & 1 == 1 {
        // Damage may hide from a replay that the record which fails has been skipped.
        let replayed = replayed.err().filter(|error| error.position() != Some(SKIPPED));
        for error in replayed.into_iter().chain(started.err()) {
            assert_eq!(error.kind(), JournalErrorKind::Damaged, "{error}");
        }
    }
});

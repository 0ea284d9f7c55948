//! Recording inputs of 64 bytes, beside a loop that writes the same bytes with the same syncs; and replaying them.

use std::fs::{self, File};
use std::hint::black_box;
use std::io::Write;
use std::time::{Duration, Instant};

use eventwire::journal::Journal;
use eventwire::prelude::*;
use eventwire_tests::Scratch;

use crate::suite::Suite;

const INPUTS: u64 = 200_000;
/// The bytes of a file's header, of a frame's head, and of a record.
const HEADER: usize = 32;
const HEAD: usize = 24;
const RECORD: usize = 73;

#[derive(Event, Packet)]
pub(crate) struct Order([u8; 64]);

#[derive(Event, Packet)]
#[event(reply = u64)]
pub(crate) struct Total;

#[reactor]
mod book {
    #[state]
    #[derive(eventwire::Packet)]
    pub(crate) struct Book(pub(crate) u64);

    #[on]
    fn order(book: &mut Book, order: super::Order) {
        book.0 += u64::from(order.0[63]);
    }

    #[on]
    fn total(book: &Book, _: super::Total) -> u64 {
        book.0
    }
}

#[wiring(together, inputs(Order, Total))]
struct Exchange(book::Book);

fn journal(folder: &Scratch) -> Journal {
    Journal::folder(folder).snapshot_after_bytes(u64::MAX)
}

/// The time until `count` inputs from another thread are durable.
fn record_stream(folder: &Scratch, count: u64) -> Duration {
    let exchange =
        journal(folder).start(Exchange(book::Book(0))).unwrap().spawn(Threads::new()).unwrap();
    exchange.ask_blocking(Total).unwrap();
    let began = Instant::now();
    (0..count).for_each(|_| exchange.fire_blocking(black_box(Order([1; 64]))).unwrap());
    assert_eq!(exchange.ask_blocking(Total).unwrap(), count);
    let time = began.elapsed();
    exchange.shutdown_blocking().unwrap();
    time
}

/// The length of each write that the journal in `folder` has synced.
fn writes(folder: &Scratch) -> Vec<usize> {
    let segment = fs::read(&folder.files(".log")[0]).unwrap();
    let mut rest = &segment[HEADER..];
    let frame = || {
        let len = u32::from_be_bytes(*rest.get(4..)?.first_chunk()?) as usize;
        Some(rest.split_off(..HEAD + len)?.len())
    };
    std::iter::from_fn(frame).filter(|len| *len > HEAD + RECORD).collect()
}

fn write_and_sync(writes: impl Iterator<Item = usize>) -> Duration {
    let (folder, mut batch, mut written) = (Scratch::default(), Vec::new(), 0);
    fs::create_dir(&folder).unwrap();
    let (mut file, began) = (File::create(folder.as_ref().join("log")).unwrap(), Instant::now());
    for len in writes {
        batch.clear();
        (0..len / RECORD).for_each(|_| batch.extend_from_slice(&black_box([1; RECORD])));
        batch.resize(len, 0);
        file.write_all(&batch).and_then(|()| file.sync_data()).unwrap();
        written += len as u64;
    }
    let time = began.elapsed();
    assert_eq!(file.metadata().unwrap().len(), written);
    time
}

fn replay(folder: &Scratch, count: u64) -> Duration {
    let began = Instant::now();
    let mut replay = journal(folder).replay(Exchange(book::Book(0))).unwrap();
    replay.run_to(u64::MAX).unwrap();
    assert_eq!(replay.into_wiring().0.0, count);
    began.elapsed()
}

pub(crate) fn all(suite: &mut Suite) {
    const PLAIN: &str = "the same writes and syncs";
    let live = |runs| (0..runs).map(|_| record_stream(&Scratch::default(), INPUTS)).sum();

    let mut group = suite.work("record a stream of inputs", INPUTS);
    group.bench("eventwire", |bencher| bencher.iter_custom(live));
    group.bench(PLAIN, |bencher| {
        let once = |_| {
            let folder = Scratch::default();
            record_stream(&folder, INPUTS);
            write_and_sync(writes(&folder).into_iter())
        };
        bencher.iter_custom(|runs| (0..runs).map(once).sum());
    });

    let mut group = suite.work("record an input, and wait for its sync", 1);
    let (folder, mut exchange) = (Scratch::default(), None);
    group.bench("eventwire", |bencher| {
        let start = || journal(&folder).start(Exchange(book::Book(0))).unwrap().inline().unwrap();
        let exchange = exchange.get_or_insert_with(start);
        bencher.iter(|| exchange.fire(black_box(Order([1; 64]))).unwrap());
        assert!(exchange.ask(Total).unwrap() > 0);
    });
    drop(exchange);
    group.bench(PLAIN, |bencher| {
        bencher.iter_custom(|inputs| write_and_sync((0..inputs).map(|_| HEAD + RECORD)));
    });

    let recorded = |count| {
        std::cell::LazyCell::new(move || {
            let folder = Scratch::default();
            record_stream(&folder, count);
            folder
        })
    };
    let (short, long) = (recorded(INPUTS), recorded(10 * INPUTS));
    let mut group = suite.work("replay an input", INPUTS);
    let replay_short = |runs| (0..runs).map(|_| replay(&short, INPUTS)).sum();
    group.bench("eventwire", |bencher| bencher.iter_custom(replay_short));
    group.bench("the live run", |bencher| bencher.iter_custom(live));

    let mut group = suite.work("replay an input of ten times as many", 10 * INPUTS);
    group.bench("eventwire", |bencher| {
        bencher.iter_custom(|runs| (0..runs).map(|_| replay(&long, 10 * INPUTS)).sum());
    });
    group.bench("ten of the short replays", |bencher| {
        bencher.iter_custom(|runs| replay_short(10 * runs));
    });
}

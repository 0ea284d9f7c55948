//! One thread writes 16 MiB and another reads it, each on a tokio runtime of its own, and both
//! through tokio's I/O traits.
//!
//! The reader of a byte channel may hold as much as the channel does, so `duplex` also runs with
//! twice the capacity. It shows each write at once, as automatic flushing does; against explicit
//! flushing it gets a `BufWriter` too.

use std::thread;

use eventwire::buffer::byte_channel;
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt, BufWriter, duplex};
use tokio::runtime::Builder;

use crate::suite::Suite;

const TOTAL: usize = 16 << 20;
const CAPACITY: usize = 64 << 10;

fn transfer(
    write_len: usize,
    mut writer: impl AsyncWrite + Unpin + Send,
    mut reader: impl AsyncRead + Unpin,
) {
    let runtime = || Builder::new_current_thread().build().unwrap();
    let write = async move {
        let bytes = vec![7; write_len];
        for _ in 0..TOTAL / write_len {
            writer.write_all(&bytes).await.unwrap();
        }
        writer.shutdown().await.unwrap();
    };
    let read = async {
        let (mut bytes, mut total) = (vec![0; CAPACITY], 0);
        while let len @ 1.. = reader.read(&mut bytes).await.unwrap() {
            assert_eq!(bytes[len - 1], 7);
            total += len;
        }
        assert_eq!(total, TOTAL);
    };
    thread::scope(|scope| {
        scope.spawn(|| runtime().block_on(write));
        runtime().block_on(read);
    });
}

pub(super) fn across_threads(suite: &mut Suite) {
    for len in [64, 1 << 10, 16 << 10] {
        compare(suite, len, false);
        compare(suite, len, true);
    }
}

fn compare(suite: &mut Suite, len: usize, flushes_each: bool) {
    let flushing = if flushes_each { ", flushing each" } else { "" };
    let work = format!("byte channel, writes of {len}{flushing}");
    let mut group = suite.work(work, (TOTAL / len) as u64);
    let mut bench = |name: &str, run: &dyn Fn()| {
        group.bench(name, |bencher| bencher.iter(run));
    };
    bench("eventwire", &|| {
        let (writer, reader) = byte_channel(CAPACITY);
        transfer(len, if flushes_each { writer.auto_flush() } else { writer }, reader);
    });
    for (name, capacity) in [("duplex", CAPACITY), ("duplex, twice as large", 2 * CAPACITY)] {
        bench(name, &|| {
            let (writer, reader) = duplex(capacity);
            transfer(len, writer, reader);
        });
    }
    if !flushes_each {
        bench("duplex with a BufWriter", &|| {
            let (writer, reader) = duplex(2 * CAPACITY);
            transfer(len, BufWriter::with_capacity(CAPACITY / 2, writer), reader);
        });
    }
}

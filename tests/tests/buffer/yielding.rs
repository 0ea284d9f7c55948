//! Bytes that never have to be waited for still let the executor run other tasks.

use eventwire::buffer::{Framing, byte_channel};
use eventwire_tests::assert_yields;
use futures::{AsyncReadExt, FutureExt, StreamExt, io};

const BLOCK: [u8; 1024] = [0; 1024];
const BLOCKS: usize = 4096;

#[test]
fn a_writer_whose_reader_keeps_up_yields() {
    let (mut writer, mut reader) = byte_channel(1 << 16);
    assert_yields(async {
        for _ in 0..BLOCKS {
            writer.write_bytes(&BLOCK).await.unwrap();
            reader.discard_exact(reader.available()).now_or_never().unwrap().unwrap();
        }
    });
}

#[test]
fn a_reader_whose_writer_keeps_up_yields() {
    let (mut writer, mut reader) = byte_channel(1 << 16);
    assert_yields(async {
        for _ in 0..BLOCKS / 8 {
            (0..8).for_each(|_| writer.write_bytes_blocking(&BLOCK).unwrap());
            writer.flush().unwrap();
            reader.discard_exact(8 * BLOCK.len()).await.unwrap();
        }
    });
}

#[test]
fn a_frame_reader_of_a_source_that_never_waits_yields() {
    let source = io::repeat(0).take((BLOCKS * BLOCK.len()) as u64);
    let frames = Framing::new().reader::<[u8; 1024], _>(source);
    assert_eq!(assert_yields(frames.count()), BLOCKS);
}

#[test]
fn a_frame_writer_to_a_sink_that_never_waits_yields() {
    let mut writer = Framing::new().writer(io::sink());
    assert_yields(async {
        for _ in 0..BLOCKS {
            writer.write(&BLOCK).await.unwrap();
        }
    });
}

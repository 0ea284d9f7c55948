//! The whole path: orders are decoded from bytes, two books share them by symbol, and a fill is encoded
//! for each. All sides read and write 64 KiB at a time.

mod by_hand;
mod eventwire;
mod one_thread;

use std::collections::HashMap;
use std::io::{self, Write};

use ::eventwire::Packet;
use tokio::runtime::Builder;

pub(crate) use self::one_thread::on_one_thread;
use crate::suite::Suite;

const ORDERS: u64 = 100_000;
const BLOCK: usize = 64 << 10;
const BOOKS: usize = 2;
const SLOTS: usize = 1024;
const FILL_LEN: usize = 20;

/// What both sides do with an order.
#[derive(Default, Clone)]
struct Positions(HashMap<u32, u64>);

impl Positions {
    #[inline]
    fn add(&mut self, account: u32, quantity: u32) -> u64 {
        let position = self.0.entry(account).or_default();
        *position += u64::from(quantity);
        *position
    }
}

/// Takes whole fills, and adds up their numbers.
#[derive(Default)]
struct Socket {
    pending: Vec<u8>,
    sum: u64,
}

impl Write for Socket {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.pending.extend_from_slice(bytes);
        let fills = self.pending.as_chunks::<FILL_LEN>().0;
        self.sum +=
            fills.iter().map(|fill| u64::from_be_bytes(*fill.first_chunk().unwrap())).sum::<u64>();
        self.pending.drain(..fills.len() * FILL_LEN);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Orders, each after a byte with its length.
fn input() -> &'static [u8] {
    let (rng, mut bytes) = (&mut fastrand::Rng::with_seed(1), Vec::new());
    for number in 0..ORDERS {
        let order = eventwire::Order {
            number,
            account: rng.u32(..64),
            quantity: rng.u32(..1000),
            symbol: format!("SYM{}", rng.u8(..)),
            reference: format!("client-order-{}", rng.u32(..)),
        };
        bytes.push(order.encoded_len().try_into().unwrap());
        order.encode_into(&mut bytes).unwrap();
    }
    bytes.leak()
}

/// Decoding, each book and encoding are tasks on two tokio workers.
pub(crate) fn between_tasks(suite: &mut Suite) {
    let (input, sum) = (input(), (0..ORDERS).sum::<u64>());
    let runtime = Builder::new_multi_thread().worker_threads(2).build().unwrap();
    let mut work = suite.work("bytes in to bytes out, as tasks", ORDERS);
    let mut ours = eventwire::Server::new(&runtime);
    work.bench("eventwire", |bencher| {
        bencher.iter(|| assert_eq!(ours.serve(&runtime, input), sum));
    });
    work.bench("tokio mpsc, binrw and BytesMut", |bencher| {
        bencher.iter(|| assert_eq!(runtime.block_on(by_hand::serve(input)), sum));
    });
}

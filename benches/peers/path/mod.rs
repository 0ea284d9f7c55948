//! The whole path on two tokio workers: one task decodes orders from bytes, two books share them by
//! symbol, and one task encodes a fill for each. Both sides read and write 64 KiB at a time.

mod by_hand;
mod eventwire;

use std::collections::HashMap;
use std::io::{self, Write};

use ::eventwire::Packet;
use tokio::runtime::Builder;

use crate::suite::Suite;

const ORDERS: u64 = 100_000;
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

pub(crate) fn all(suite: &mut Suite) {
    let (input, sum) = (input(), (0..ORDERS).sum::<u64>());
    let runtime = Builder::new_multi_thread().worker_threads(2).build().unwrap();
    let mut work = suite.work("bytes in to bytes out", ORDERS);
    let mut ours = eventwire::Server::new(&runtime);
    work.bench("eventwire", |bencher| {
        bencher.iter(|| assert_eq!(ours.serve(&runtime, input), sum));
    });
    work.bench("tokio mpsc, binrw and BytesMut", |bencher| {
        bencher.iter(|| assert_eq!(runtime.block_on(by_hand::serve(input)), sum));
    });
}

//! The path as a `together` wiring, and as one loop with no queue. Both decode and encode with the same code,
//! so the difference is the hops, and a pooled order for each in place of one for all.

use std::io::Write;

use eventwire::prelude::*;
use futures::executor::block_on;

use super::eventwire::{Fill, Order, book};
use super::{BLOCK, BOOKS, ORDERS, Positions, Socket, input};
use crate::suite::Suite;

/// The start of a frame that the last block has cut short.
#[derive(Default)]
struct Frames(Vec<u8>);

impl Frames {
    #[inline]
    fn split(&mut self, block: &[u8], mut each: impl FnMut(&[u8])) {
        self.0.extend_from_slice(block);
        let mut rest = &self.0[..];
        while let Some((len, after)) = rest.split_first()
            && let Some((frame, after)) = after.split_at_checked((*len).into())
        {
            each(frame);
            rest = after;
        }
        self.0.drain(..self.0.len() - rest.len());
    }
}

#[derive(Default)]
struct Fills {
    bytes: Vec<u8>,
    socket: Socket,
}

impl Fills {
    fn flush(&mut self) {
        self.socket.write_all(&self.bytes).unwrap();
        self.bytes.clear();
    }
}

#[derive(Event)]
pub struct Block(&'static [u8]);

#[derive(Event)]
#[event(reply = u64)]
pub struct TakeSum;

#[reactor(emits(Pooled<Order>))]
mod decoder {
    use super::{Block, Frames, Order, Packet, Pool, Pooled};

    #[state]
    pub struct Decoder(pub(super) Frames, pub Pool<Order>);

    #[on]
    fn block(Decoder(frames, orders): &mut Decoder, block: Block, cx: &mut Cx) {
        frames.split(block.0, |frame| {
            let mut order = orders.get();
            order.decode_into(frame).unwrap();
            cx.emit(order);
        });
    }
}

#[reactor]
mod encoder {
    use super::{Fill, Fills, Packet, TakeSum};

    #[state]
    pub struct Encoder(pub(super) Fills);

    #[on]
    fn fill(encoder: &mut Encoder, fill: Fill) {
        fill.encode_into(&mut encoder.0.bytes).unwrap();
    }

    #[on(batch_end)]
    fn flush(encoder: &mut Encoder) {
        encoder.0.flush();
    }

    #[on]
    fn take_sum(encoder: &mut Encoder, _: TakeSum) -> u64 {
        std::mem::take(&mut encoder.0.socket.sum)
    }
}

#[wiring(inputs(Block, TakeSum), together)]
struct Exchange(decoder::Decoder, Vec<book::Book>, encoder::Encoder);

pub(crate) fn on_one_thread(suite: &mut Suite) {
    let (input, sum) = (input(), (0..ORDERS).sum::<u64>());
    let mut work = suite.work("bytes in to bytes out", ORDERS);

    // Room for the orders of one block.
    let decoder = decoder::Decoder(Frames::default(), Pool::builder().max_idle(4096).build());
    let exchange =
        Exchange(decoder, vec![book::Book::default(); BOOKS], encoder::Encoder(Fills::default()));
    let exchange = exchange.spawn(Threads::new()).unwrap();
    work.bench("eventwire, `together`", |bencher| {
        bencher.iter(|| {
            input.chunks(BLOCK).for_each(|block| exchange.fire_blocking(Block(block)).unwrap());
            block_on(exchange.caught_up()).unwrap();
            assert_eq!(exchange.ask_blocking(TakeSum).unwrap(), sum);
        });
    });

    let (mut frames, mut order, mut fills) =
        (Frames::default(), Order::default(), Fills::default());
    let mut books = vec![Positions::default(); BOOKS];
    work.bench("one loop", |bencher| {
        bencher.iter(|| {
            for block in input.chunks(BLOCK) {
                frames.split(block, |frame| {
                    order.decode_into(frame).unwrap();
                    let Order { number, account, quantity, ref symbol, .. } = order;
                    let book = symbol.bytes().map(usize::from).sum::<usize>() % BOOKS;
                    let position = books[book].add(account, quantity);
                    Fill { number, account, position }.encode_into(&mut fills.bytes).unwrap();
                });
                fills.flush();
            }
            assert_eq!(std::mem::take(&mut fills.socket.sum), sum);
        });
    });
}

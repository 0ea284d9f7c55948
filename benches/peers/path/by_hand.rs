use std::io::{Cursor, Write};

use binrw::io::NoSeek;
use binrw::{BinRead, BinWrite, binread};
use bytes::{Buf, BufMut, BytesMut};
use tokio::sync::mpsc::{self, Receiver, Sender};

use super::{BLOCK, BOOKS, Positions, SLOTS, Socket};

#[binread]
#[br(big)]
struct Order {
    number: u64,
    account: u32,
    quantity: u32,
    #[br(temp)]
    symbol_len: u8,
    #[br(count = symbol_len, try_map = String::from_utf8)]
    symbol: String,
    #[br(temp)]
    reference_len: u8,
    #[br(count = reference_len, try_map = String::from_utf8)]
    _reference: String,
}

#[derive(BinWrite)]
#[bw(big)]
struct Fill {
    number: u64,
    account: u32,
    position: u64,
}

async fn read(input: &[u8], books: [Sender<Order>; BOOKS]) {
    let mut buffer = BytesMut::with_capacity(2 * BLOCK);
    for block in input.chunks(BLOCK) {
        buffer.extend_from_slice(block);
        while let Some(frame) = buffer.first().and_then(|len| buffer.get(1..=usize::from(*len))) {
            let order = Order::read(&mut Cursor::new(frame)).unwrap();
            buffer.advance(1 + frame.len());
            let book = order.symbol.bytes().map(usize::from).sum::<usize>() % BOOKS;
            assert!(books[book].send(order).await.is_ok());
        }
    }
}

async fn book(mut orders: Receiver<Order>, fills: Sender<Fill>) {
    let (mut positions, mut batch) = (Positions::default(), Vec::new());
    while orders.recv_many(&mut batch, SLOTS).await > 0 {
        for Order { number, account, quantity, .. } in batch.drain(..) {
            let position = positions.add(account, quantity);
            assert!(fills.send(Fill { number, account, position }).await.is_ok());
        }
    }
}

async fn write(mut fills: Receiver<Fill>) -> u64 {
    let (mut socket, mut buffer, mut batch) = (Socket::default(), BytesMut::new(), Vec::new());
    while fills.recv_many(&mut batch, SLOTS).await > 0 {
        for fill in batch.drain(..) {
            fill.write(&mut NoSeek::new((&mut buffer).writer())).unwrap();
        }
        if buffer.len() >= BLOCK {
            socket.write_all(&buffer).unwrap();
            buffer.clear();
        }
    }
    socket.write_all(&buffer).unwrap();
    socket.sum
}

pub(super) async fn serve(input: &'static [u8]) -> u64 {
    let (filled, fills) = mpsc::channel(SLOTS);
    let books = [(); BOOKS].map(move |()| {
        let (sender, orders) = mpsc::channel(SLOTS);
        tokio::spawn(book(orders, filled.clone()));
        sender
    });
    tokio::spawn(read(input, books));
    tokio::spawn(write(fills)).await.unwrap()
}

use eventwire::buffer::{Framing, LengthPrefix};
use eventwire::prelude::*;
use eventwire::wiring::{Handle, Subscription};
use futures::StreamExt;
use tokio::runtime::Runtime;

use super::{BOOKS, ORDERS, Positions, SLOTS, Socket};

#[derive(Event, Packet, Reset, Default)]
pub struct Order {
    pub number: u64,
    pub account: u32,
    pub quantity: u32,
    #[event(key)]
    #[packet(len = u8)]
    pub symbol: String,
    #[packet(len = u8)]
    pub reference: String,
}

#[derive(Event, Packet)]
pub struct Fill {
    pub number: u64,
    pub account: u32,
    pub position: u64,
}

#[reactor(emits(Fill))]
pub mod book {
    use super::{Fill, Order, Pooled, Positions};

    #[state]
    #[derive(Default, Clone)]
    pub struct Book(Positions);

    #[on]
    fn order(book: &mut Book, order: Pooled<Order>, cx: &mut Cx) {
        let position = book.0.add(order.account, order.quantity);
        cx.emit(Fill { number: order.number, account: order.account, position });
    }
}

#[wiring(inputs(Pooled<Order>), outputs(Fill), capacity = SLOTS)]
struct Exchange(Vec<book::Book>);

pub(super) struct Server {
    exchange: Handle<Exchange>,
    fills: Option<Subscription<Fill>>,
    orders: Pool<Order>,
}

impl Server {
    pub(super) fn new(runtime: &Runtime) -> Self {
        let exchange =
            Exchange(vec![book::Book::default(); BOOKS]).spawn(Tokio::from(runtime)).unwrap();
        // Room for all that the mailboxes can hold.
        let orders = Pool::builder().max_idle(4 * SLOTS).build();
        Self { fills: exchange.subscribe().ok(), exchange, orders }
    }

    pub(super) fn serve(&mut self, runtime: &Runtime, input: &'static [u8]) -> u64 {
        let (exchange, orders) = (self.exchange.clone(), self.orders.clone());
        runtime.spawn(async move {
            let mut reader = Framing::new().prefix(LengthPrefix::U8).reader(input);
            loop {
                let mut order = orders.get();
                if !reader.read_into(&mut *order).await.unwrap() {
                    break;
                }
                exchange.fire(order).await.unwrap();
            }
        });
        let mut fills = self.fills.take().unwrap();
        let write = runtime.spawn(async move {
            let mut writer = Framing::new().writer(Socket::default());
            for _ in 0..ORDERS {
                writer.write_blocking(&fills.next().await.unwrap()).unwrap();
            }
            writer.flush_blocking().unwrap();
            (Some(fills), writer.get_ref().sum)
        });
        let sum;
        (self.fills, sum) = runtime.block_on(write).unwrap();
        sum
    }
}

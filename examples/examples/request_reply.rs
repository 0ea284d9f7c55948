//! A cache that answers at once when it can. Otherwise it answers later, and its mailbox goes on meanwhile.

use std::collections::HashMap;
use std::time::Duration;

use eventwire::event::{Answer, Responder};
use eventwire::prelude::*;
use futures::executor::block_on;
use futures::future::try_join_all;

/// Asks for the price of an item.
#[derive(Event)]
#[event(reply = usize)]
pub struct Price(&'static str);

/// What the slow lookup has found.
#[derive(Event)]
pub struct Found(&'static str, usize);

async fn look_up(item: &'static str) -> Found {
    eventwire::time::sleep(Duration::from_millis(20)).await;
    Found(item, item.len())
}

#[reactor(own(Found))]
mod cache {
    use super::{Answer, Found, HashMap, Price, Responder, look_up};

    #[state]
    #[derive(Default)]
    pub struct Cache {
        known: HashMap<&'static str, usize>,
        waiting: HashMap<&'static str, Vec<Responder<usize>>>,
        pub lookups: usize,
    }

    #[on]
    fn price(cache: &mut Cache, Price(item): Price, cx: &mut Cx) -> Answer<usize> {
        let (responder, answer) = Responder::channel();
        if let Some(price) = cache.known.get(item) {
            responder.send(*price);
            return answer;
        }
        let waiting = cache.waiting.entry(item).or_default();
        if waiting.is_empty() {
            cache.lookups += 1;
            cx.spawn(look_up(item));
        }
        waiting.push(responder);
        answer
    }

    #[on]
    fn found(cache: &mut Cache, Found(item, price): Found) {
        cache.known.insert(item, price);
        for responder in cache.waiting.remove(item).unwrap_or_default() {
            responder.send(price);
        }
    }
}

#[wiring(inputs(Price))]
#[derive(Default)]
struct Shop(cache::Cache);

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let shop = Shop::default().spawn(Threads::new())?;
    let ask = |item| shop.ask_timeout(Price(item), Duration::from_mins(1));
    let prices = block_on(try_join_all(["tea", "coffee", "tea"].map(ask)))?;
    let lookups = shop.shutdown_blocking()?.0.lookups;
    println!("prices {prices:?} from {lookups} lookups");
    assert_eq!((&prices[..], lookups), (&[3, 6, 3][..], 2));
    Ok(())
}

use std::time::Duration;

use eventwire::event::NoReply;
use eventwire::nats::{Remote, Route};
use eventwire::prelude::*;
use futures::future::join_all;

use crate::parts::{Site, with_server};

with_server!(
    a_handler_asks_across_the_bridge_even_during_shutdown,
    many_requests_each_get_their_own_reply,
    every_way_of_failing_reaches_the_asker,
    a_reply_in_another_layout_is_refused_unless_it_is_accepted,
);

/// Asks for a thousand divided by this. The largest number takes for ever.
#[derive(Event, Packet)]
#[event(reply = u32)]
pub struct Price(#[event(key)] u32);

#[derive(Event)]
pub struct Buy(u32);

#[reactor]
mod list {
    #[state]
    pub struct List;

    #[on]
    async fn price(_: &List, price: super::Price) -> Result<u32, &'static str> {
        if price.0 == u32::MAX {
            std::future::pending::<()>().await;
        }
        1000_u32.checked_div(price.0).ok_or("no such\r\nitem")
    }
}

#[reactor(asks(Price))]
mod till {
    use super::{Buy, NoReply, Price};

    #[state]
    pub struct Till(pub u32);

    #[on]
    async fn buy(till: &mut Till, buy: Buy, cx: &mut Cx) -> Result<(), NoReply> {
        till.0 += cx.ask(Price(buy.0)).await?;
        Ok(())
    }
}

#[wiring(inputs(Price))]
struct Back {
    #[supervise(Supervision::resume())]
    list: list::List,
}

async fn serve(site: &Site, route: &Route<Price>) -> Remote<Price> {
    let back = Back { list: list::List }.spawn(Tokio::new()).unwrap();
    site.bridge().await.serve(&back, route.clone()).await.unwrap();
    site.bridge().await.remote(route.clone()).unwrap()
}

async fn a_handler_asks_across_the_bridge_even_during_shutdown(site: &mut Site) {
    #[wiring(inputs(Buy))]
    struct Shop(till::Till, Remote<Price>);

    let shop = Shop(till::Till(0), serve(site, &Route::new("prices")).await);
    let shop = shop.spawn(Threads::new()).unwrap();
    shop.feed(futures::stream::iter([10, 100, 1000].map(Buy))).await.unwrap();
    assert_eq!(shop.shutdown().await.unwrap().0.0, 111);
}

async fn many_requests_each_get_their_own_reply(site: &mut Site) {
    let route = Route::new("prices").partitions(2).group("lists");
    let (_, prices) = (serve(site, &route).await, serve(site, &route).await);
    let replies = join_all((1..1000).map(|item| prices.ask(Price(item)))).await;
    assert!(replies.into_iter().map(Result::unwrap).eq((1..1000).map(|item| 1000 / item)));
}

async fn every_way_of_failing_reaches_the_asker(site: &mut Site) {
    let prices = serve(site, &Route::new("prices")).await;
    let bridge = site.bridge().await;
    let hasty = bridge.remote(Route::new("prices").timeout(Duration::from_millis(20))).unwrap();
    let unserved = bridge.remote(Route::new("nobody")).unwrap();
    for (remote, item, cause) in [
        (prices, 0, "reactor `list` failed on `Price`: no such\r\nitem"),
        (unserved, 1, "no responders"),
        (hasty, u32::MAX, "timed out"),
    ] {
        let error = remote.ask(Price(item)).await.unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
    let durable = bridge.remote(Route::<Price>::new("prices").stream("PRICES")).unwrap_err();
    assert!(durable.to_string().ends_with("a request cannot go through a stream"));
}

async fn a_reply_in_another_layout_is_refused_unless_it_is_accepted(site: &mut Site) {
    #[derive(Event, Packet)]
    #[event(reply = u64)]
    struct WiderPrice(u32);

    serve(site, &Route::new("prices")).await;
    let (bridge, route) = (site.bridge().await, Route::new("prices"));
    let error = bridge.remote(route.clone()).unwrap().ask(WiderPrice(10)).await.unwrap_err();
    assert!(error.to_string().contains("but that of `u64` is"), "{error}");
    let tolerant = bridge.remote(route.accept_reply::<u32>()).unwrap();
    assert_eq!(tolerant.ask(WiderPrice(10)).await.unwrap(), 100);
}

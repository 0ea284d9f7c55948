//! A wiring panics. Its journal alone then shows on which input, and what the state was just before.

use std::error::Error;

use eventwire::journal::Journal;
use eventwire::prelude::*;

/// Goods come in, or go out if `count` is negative.
#[derive(Event, Packet, Debug)]
pub struct Trade {
    count: i64,
    price: i64,
}

#[reactor]
mod stock {
    use super::{Packet, Trade};

    #[state]
    #[derive(Packet, Default, Debug, Clone, Copy)]
    pub struct Stock {
        pub count: i64,
        pub cost: i64,
        pub average_price: i64,
    }

    #[on]
    fn trade(stock: &mut Stock, Trade { count, price }: Trade) {
        stock.count += count;
        stock.cost += count * price;
        stock.average_price = stock.cost / stock.count; // the mistake
    }
}

#[wiring(together, inputs(Trade))]
#[derive(Default)]
struct Warehouse {
    stock: stock::Stock,
}

/// Trades at random until the wiring fails. Nothing of that is kept but the journal.
fn run_in_production(journal: &Journal) -> Result<(), Box<dyn Error>> {
    let warehouse = journal.start(Warehouse::default())?.spawn(Threads::new())?;
    warehouse.fire_blocking(Trade { count: 40, price: 10 })?;
    let trade = || Trade { count: fastrand::i64(-1..=0), price: fastrand::i64(5..15) };
    while warehouse.fire_blocking(trade()).is_ok() {}
    assert!(warehouse.shutdown_blocking().is_err());
    Ok(())
}

fn main() -> Result<(), Box<dyn Error>> {
    let folder = std::env::temp_dir().join(format!("eventwire-replay-{}", std::process::id()));
    let journal = Journal::folder(&folder);
    run_in_production(&journal)?;

    let records = journal.records::<Warehouse>()?.collect::<Result<Vec<_>, _>>()?;
    let failed = records.iter().find(|record| record.has_failed()).ok_or("nothing has failed")?;
    println!("the record: {failed}");

    let mut replay = journal.replay(Warehouse::default())?;
    replay.run_to(failed.position() - 1)?;
    let before = replay.inspect("stock", |stock: &stock::Stock| *stock).ok_or("no such field")?;
    println!("before it: {before:?}");
    // A debugger's breakpoint in the handler would be hit here.
    let again = replay.step().err().ok_or("it has not failed again")?;
    println!("once more: {again}");
    assert!(again.to_string().ends_with("attempt to divide by zero"));

    let warehouse = journal.skip(failed.position()).start(Warehouse::default())?;
    println!("without it: {}", warehouse.recovery());
    assert_eq!(warehouse.into_wiring().stock.count, before.count);
    Ok(std::fs::remove_dir_all(folder)?)
}

use eventwire::nats::Route;
use eventwire::prelude::*;

#[derive(Event)]
pub struct Placed(u32);

fn main() {
    let _ = Route::<Placed>::new("orders");
}

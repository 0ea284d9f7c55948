use eventwire::prelude::*;

#[reactor]
struct NoModule;

#[reactor]
mod stateless {}

#[reactor]
mod twins {
    #[state]
    pub struct First;

    #[state]
    pub struct Second;

    #[on]
    const LIMIT: u8 = 1;
}

fn main() {}

use std::rc::Rc;

use eventwire::pool::{Pool, PoolShard, Pooled};

fn send<T: Send>() {}

fn main() {
    send::<Pool<Rc<u8>>>();
    send::<PoolShard<Rc<u16>>>();
    send::<Pooled<Rc<u32>>>();
}

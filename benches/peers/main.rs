//! eventwire beside its peers. Every iteration checks its own result.

mod bridge;
mod buffer;
mod codec;
mod fire;
mod future;
mod header;
mod path;
mod pool;
mod shapes;
mod shard;
mod stream;
mod suite;
mod threads;

use self::suite::Suite;

fn main() -> std::io::Result<()> {
    Suite::run(all)
}

fn all(suite: &mut Suite) {
    fire::across_threads(suite);
    fire::between_tasks(suite);
    fire::on_one_thread(suite);
    fire::ask_between_tasks(suite);
    fire::ask_between_threads(suite);
    shapes::all(suite);
    path::all(suite);
    future::complete_and_read(suite);
    stream::publish(suite);
    header::decode_ipv4(suite);
    header::encode_ipv4(suite);
    codec::all(suite);
    buffer::all(suite);
    pool::all(suite);
    shard::count(suite);
    bridge::relay(suite);
}

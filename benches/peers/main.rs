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
    let mut suite = Suite::new();
    fire::across_threads(&mut suite);
    fire::between_tasks(&mut suite);
    fire::on_one_thread(&mut suite);
    fire::ask_between_tasks(&mut suite);
    fire::ask_between_threads(&mut suite);
    shapes::all(&mut suite);
    path::all(&mut suite);
    future::complete_and_read(&mut suite);
    stream::publish(&mut suite);
    header::decode_ipv4(&mut suite);
    header::encode_ipv4(&mut suite);
    codec::all(&mut suite);
    buffer::all(&mut suite);
    pool::all(&mut suite);
    shard::count(&mut suite);
    bridge::relay(&mut suite);
    suite.finish()
}

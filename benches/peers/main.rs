//! eventwire beside its peers. Every iteration checks its own result.

mod bridge;
mod buffer;
mod codec;
mod fire;
mod future;
mod header;
mod pool;
mod shard;
mod stream;
mod threads;

use criterion::Criterion;

fn main() {
    let mut criterion = Criterion::default().configure_from_args();
    fire::across_threads(&mut criterion);
    fire::between_tasks(&mut criterion);
    fire::on_one_thread(&mut criterion);
    fire::ask_between_tasks(&mut criterion);
    fire::ask_between_threads(&mut criterion);
    header::decode_ipv4(&mut criterion);
    future::complete_and_read(&mut criterion);
    stream::publish(&mut criterion);
    header::encode_ipv4(&mut criterion);
    codec::all(&mut criterion);
    buffer::all(&mut criterion);
    pool::all(&mut criterion);
    shard::count(&mut criterion);
    bridge::relay(&mut criterion);
    criterion.final_summary();
}

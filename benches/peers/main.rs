//! eventwire beside its peers. Every iteration checks its own result.

mod bridge;
mod buffer;
mod codec;
mod entities;
mod fire;
mod future;
mod header;
mod journal;
mod net;
mod path;
mod pool;
mod shapes;
mod shard;
mod stream;
mod suite;
mod threads;
mod tools;

use self::suite::Suite;

fn main() -> std::io::Result<()> {
    Suite::run(all)
}

fn all(suite: &mut Suite) {
    suite.topic("On one thread");
    shapes::group::all(suite);
    fire::ask_on_one_thread(suite);
    path::on_one_thread(suite);
    entities::reach_one(suite);

    suite.topic("Between threads");
    fire::producers::throughput(suite);
    fire::ask_between_threads(suite);
    fire::producers::spinning_trickle(suite);
    shapes::trickle(suite);

    suite.topic("Between tokio tasks");
    shapes::all(suite);
    fire::ask_between_tasks(suite);
    path::between_tasks(suite);

    suite.topic("Packets");
    header::decode_ipv4(suite);
    header::encode_ipv4(suite);
    codec::all(suite);

    suite.topic("Buffers");
    buffer::all(suite);

    suite.topic("Sockets");
    net::all(suite);

    suite.topic("Journal");
    journal::all(suite);

    suite.topic("Pools");
    pool::all(suite);

    suite.topic("Tools");
    future::complete_and_read(suite);
    stream::publish(suite);
    shard::count(suite);
    tools::all(suite);

    suite.topic("NATS");
    bridge::relay(suite);
}

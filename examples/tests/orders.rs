//! The `orders` program, as separate processes that are killed on the way.

use std::collections::BTreeSet;
use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};
use std::thread;

use eventwire_tests::{Log, NatsServer, eventually};

const ORDERS: usize = 30_000;

/// Is killed when it is dropped.
struct Process(Child);

impl Drop for Process {
    fn drop(&mut self) {
        self.0.kill().and_then(|()| self.0.wait()).unwrap();
    }
}

fn orders(server: &NatsServer, arguments: &[&str]) -> Process {
    let mut command = Command::new(env!("CARGO_BIN_EXE_orders"));
    command.args(arguments).args(["--server", &server.address()]);
    Process(command.stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap())
}

fn book(server: &NatsServer, booked: &Log<usize>) -> Process {
    let (mut worker, booked) = (orders(server, &["book"]), booked.clone());
    let lines = BufReader::new(worker.0.stdout.take().unwrap()).lines().map_while(Result::ok);
    let numbers = lines.filter_map(|line| line.split_once(' ')?.0.parse().ok());
    thread::spawn(move || numbers.for_each(|number| booked.push(number)));
    worker
}

#[test]
#[ignore = "needs nats-server"]
fn no_order_is_lost_when_a_worker_and_then_the_server_are_killed() {
    let (mut server, booked) = (NatsServer::start(), Log::default());
    let distinct = || booked.entries().into_iter().collect::<BTreeSet<_>>();
    let first = book(&server, &booked);
    let mut placer = orders(&server, &["place", &ORDERS.to_string()]);
    booked.wait_for(1000);
    drop(first);

    let _second = book(&server, &booked);
    booked.wait_for(booked.entries().len() + 1000);
    server.kill();
    assert!(distinct().len() < ORDERS, "the kills came too late to show anything");
    server.restart();

    eventually(|| placer.0.try_wait().unwrap().is_some_and(|status| status.success()));
    booked.wait_for(ORDERS);
    eventually(|| distinct().into_iter().eq(0..ORDERS));
}

//! The `orders` program, as separate processes that are killed on the way, or are of another release.

use std::collections::BTreeSet;
use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};
use std::sync::LazyLock;
use std::thread;

use eventwire_tests::{Log, NatsServer, eventually};

const ORDERS: usize = 30_000;
const PRESENT: &str = env!("CARGO_BIN_EXE_orders");

static RELEASED: LazyLock<String> = LazyLock::new(|| {
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/../.ci/released-orders");
    let output = Command::new(script).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap().trim().into()
});

/// Is killed when it is dropped.
struct Process(Child);

impl Drop for Process {
    fn drop(&mut self) {
        self.0.kill().and_then(|()| self.0.wait()).unwrap();
    }
}

impl Process {
    fn has_succeeded(&mut self) -> bool {
        self.0.try_wait().unwrap().is_some_and(|status| status.success())
    }
}

fn orders(program: &str, server: &NatsServer, arguments: &[&str]) -> Process {
    let mut command = Command::new(program);
    command.args(arguments).args(["--server", &server.address()]);
    Process(command.stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap())
}

fn book(program: &str, server: &NatsServer, booked: &Log<usize>) -> Process {
    let (mut worker, booked) = (orders(program, server, &["book"]), booked.clone());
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
    let first = book(PRESENT, &server, &booked);
    let mut placer = orders(PRESENT, &server, &["place", &ORDERS.to_string()]);
    booked.wait_for(1000);
    drop(first);

    let _second = book(PRESENT, &server, &booked);
    booked.wait_for(booked.entries().len() + 1000);
    server.kill();
    assert!(distinct().len() < ORDERS, "the kills came too late to show anything");
    server.restart();

    eventually(|| placer.has_succeeded());
    booked.wait_for(ORDERS);
    eventually(|| distinct().into_iter().eq(0..ORDERS));
}

/// `one` makes the stream and `other` the consumers. Then each goes on with what the other has made.
fn trade_places(one: &str, other: &str) {
    const COUNT: usize = 1000;
    let server = NatsServer::start();
    for (sender, receiver) in [(one, other), (other, one)] {
        let mut placer = orders(sender, &server, &["place", &COUNT.to_string()]);
        eventually(|| placer.has_succeeded());
        let booked = Log::default();
        let mut worker = book(receiver, &server, &booked);
        booked.wait_for(COUNT);
        let id = worker.0.id().to_string();
        assert!(Command::new("sh").args(["-c", r#"kill "$0""#, &id]).status().unwrap().success());
        eventually(|| worker.has_succeeded());
        let mut booked = booked.entries();
        booked.sort_unstable();
        assert!(booked.into_iter().eq(0..COUNT));
    }
}

#[test]
#[ignore = "needs nats-server, and builds the first release"]
fn the_first_release_and_this_one_read_what_the_other_stores() {
    trade_places(&RELEASED, PRESENT);
    trade_places(PRESENT, &RELEASED);
}

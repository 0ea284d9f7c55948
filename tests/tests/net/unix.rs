//! Unix sockets, and running out of file descriptors.

use std::io::{BufRead, BufReader, ErrorKind, Read, Write};
use std::os::unix::net::{UnixListener, UnixStream};
use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};
use std::{env, fs, thread};

use eventwire::net::{Connector, Listener, Transmit};
use eventwire::packet::Line;
use eventwire::prelude::*;
use eventwire_tests::eventually;

use crate::client::Dialing;
use crate::server::{Client, Echo, MOMENT, Server, line, news, runtime};

fn path(name: &str) -> PathBuf {
    env::temp_dir().join(format!("eventwire-{name}-{}.sock", std::process::id()))
}

#[test]
fn a_listener_replaces_a_stale_file_serves_and_removes_its_own() {
    let path = path("stale");
    drop(UnixListener::bind(&path).unwrap());
    // A child that another test is starting may have the socket for a moment.
    eventually(|| UnixStream::connect(&path).is_err());
    let clients = Listener::unix(&path).unwrap().linger(MOMENT);
    let server = Server { clients, echo: Echo::default() }.spawn(Tokio::from(runtime())).unwrap();
    assert_eq!(Listener::<Line>::unix(&path).unwrap_err().kind(), ErrorKind::AddrInUse);

    let (mut client, mut answer) = (UnixStream::connect(&path).unwrap(), String::new());
    client.write_all(b"hello\nquit\n").unwrap();
    client.read_to_string(&mut answer).unwrap();
    assert_eq!(answer, "hello\nquit\n");
    server.shutdown_blocking().unwrap();
    assert!(!path.exists());
}

#[test]
fn a_file_that_is_no_socket_is_left_alone() {
    let path = path("file");
    fs::write(&path, "precious").unwrap();
    assert_eq!(Listener::<Line>::unix(&path).unwrap_err().kind(), ErrorKind::AddrInUse);
    assert_eq!(fs::read_to_string(&path).unwrap(), "precious");
    fs::remove_file(path).unwrap();
}

#[test]
fn a_connector_waits_for_its_server_to_appear() {
    let (path, echo) = (path("late"), Echo::default());
    let connector = Connector::unix(&path).backoff(MOMENT, 10 * MOMENT);
    let client = Dialing(connector, echo.clone()).spawn(Tokio::from(runtime())).unwrap();
    echo.log.wait_for(1);
    let (stream, _) = UnixListener::bind(&path).unwrap().accept().unwrap();
    eventually(|| echo.log.entries().last().unwrap().ends_with("opened"));
    client.fire_blocking(Transmit::to_all(line("found"))).unwrap();
    assert_eq!(BufReader::new(stream).lines().next().unwrap().unwrap(), "found");
    assert_eq!(news(&echo)[0], "failed: NotFound");
    fs::remove_file(path).unwrap();
}

const STARVED: &str = "EVENTWIRE_TEST_IS_STARVED";

/// Serves until its input ends, and then says how many attempts to accept have failed.
fn serve_with_few_descriptors() {
    let (clients, echo) = (Listener::tcp("127.0.0.1:0").unwrap().linger(MOMENT), Echo::default());
    eprintln!("{}", clients.local_addr().unwrap());
    let _server = Server { clients, echo: echo.clone() }.spawn(Tokio::from(runtime())).unwrap();
    std::io::stdin().read_to_end(&mut Vec::new()).unwrap();
    eprintln!("{}", news(&echo).iter().filter(|entry| entry.starts_with("failed")).count());
}

#[test]
fn running_out_of_file_descriptors_neither_spins_nor_ends_the_listener() {
    if env::var_os(STARVED).is_some() {
        return serve_with_few_descriptors();
    }
    let mut shell = Command::new("sh");
    shell.args(["-c", r#"ulimit -n 32 && exec "$0" --nocapture running_out_of_file"#]);
    shell.arg(env::current_exe().unwrap()).env(STARVED, "1").stdout(Stdio::null());
    let mut child = shell.stdin(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let mut said = BufReader::new(child.stderr.take().unwrap()).lines().map(Result::unwrap);
    let (address, start) = (said.next().unwrap().parse().unwrap(), Instant::now());

    let mut clients: Vec<_> = (0..40).map(|_| Client::new(address)).collect();
    thread::sleep(Duration::from_millis(300));
    clients[0].assert_echoes("served meanwhile\n");
    let mut last = clients.pop().unwrap();
    drop(clients);
    last.assert_echoes("accepted in the end\n");

    assert!(child.wait().unwrap().success());
    let failures: u128 = said.next().unwrap().parse().unwrap();
    assert!((1..=4 + start.elapsed().as_millis() / 50).contains(&failures), "{failures}");
}

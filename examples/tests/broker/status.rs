//! `--status`, in a browser.

use std::net::{SocketAddr, TcpListener};

use eventwire_examples::mqtt::ControlPacket;
use eventwire_tests::{Scratch, rendered};

use crate::client::{Client, message};
use crate::{Broker, broker};

/// The page of a broker with these arguments, while one client publishes to two as fast as they read.
fn page_under_load(name: &str, arguments: &[&str]) -> String {
    let broker = Broker::start(&[&["--status", "0"], arguments].concat());
    broker.await_log("status at ");
    let address =
        |line: &String| line.strip_prefix("broker: status at http://")?.parse::<SocketAddr>().ok();
    let address = broker.log.entries().iter().find_map(address).unwrap();
    let mut readers = [0, 1].map(|_| Client::subscribed(broker.address, "private/#", 0));
    let mut publisher = Client::new(broker.address);
    let packet = ControlPacket::Publish(message("private/topic", "private words", 0));
    let page = std::thread::scope(|scope| {
        let look =
            scope.spawn(|| rendered(name, address, |page| page.contains("arrow plain live")));
        while !look.is_finished() {
            (0..200).for_each(|_| publisher.send(&packet));
            for reader in &mut readers {
                (0..200).for_each(|_| assert_eq!(reader.message().payload, "private words"));
            }
        }
        look.join().unwrap()
    });
    assert!(
        page.contains("connections: 3") && !page.contains("private") && !page.contains("NaN"),
        "{page}"
    );
    page
}

#[test]
#[ignore = "needs chromium"]
fn the_page_shows_the_flow_of_packets() {
    let page = page_under_load("broker", &[]);
    assert!(
        page.contains(r#"<g class="arrow plain live" data-from="clients" data-to="router">"#),
        "{page}"
    );
    assert!(
        page.contains(r#"<g class="arrow plain live" data-from="router" data-to="clients">"#),
        "{page}"
    );
    assert!(page.contains("<td>router</td><td>Received&lt;ControlPacket&gt;</td>"), "{page}");
}

#[test]
#[ignore = "needs chromium"]
fn the_page_shows_what_is_inside_a_journal() {
    let folder = Scratch::default();
    let page = page_under_load("journal", &["--journal", folder.as_ref().to_str().unwrap()]);
    assert!(page.contains("router: Sessions, journaled"), "{page}");
    assert!(
        page.contains(
            r#"<g class="arrow plain live" data-from="router/in" data-to="router.router">"#
        ),
        "{page}"
    );
}

#[test]
fn a_taken_port_ends_the_broker_with_the_reason() {
    let taken = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = taken.local_addr().unwrap();
    let output =
        broker().args(["--port", "0", "--status", &address.port().to_string()]).output().unwrap();
    let log = String::from_utf8(output.stderr).unwrap();
    assert_eq!(output.status.code(), Some(1));
    assert!(log.contains(&format!("broker: cannot serve the status page at {address}: ")), "{log}");
}

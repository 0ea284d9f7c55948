//! The status page, over HTTP and in a browser.

use std::io::{ErrorKind, Read, Write};
use std::net::{SocketAddr, TcpStream};
use std::time::Duration;

use eventwire::prelude::*;
use eventwire::wiring::{Entities, Handle, StatusPage};
use eventwire_tests::{Latch, eventually, rendered};
use serde_json::{Value, json};

const SECRET: &str = "swordfish";
const MARKUP: &str = "</li><img src=x onerror=\"document.body.textContent='taken'\"> & <b>";

#[derive(Event, Clone)]
pub struct Order(#[event(key)] u32);

#[derive(Event, Clone)]
pub struct Entry<T>(T);

#[derive(Event)]
pub struct Login(#[event(key)] String);

#[derive(Event)]
pub struct Print;

#[derive(Event)]
#[event(reply = bool)]
pub struct Check;

#[reactor(emits(Entry<u32>), asks(Check))]
mod book {
    use super::{Check, Entry, Order};

    #[state]
    #[derive(Clone)]
    pub struct Book;

    #[on]
    async fn order(_: &Book, order: Order, cx: &mut Cx) {
        if cx.ask(Check).await.is_ok() {
            cx.emit(Entry(order.0));
        }
    }
}

#[reactor]
mod risk {
    #[state]
    pub struct Risk;

    #[on]
    fn check(_: &Risk, _: super::Check) -> bool {
        true
    }
}

#[reactor]
mod ledger {
    #[state]
    pub struct Ledger;

    #[on]
    fn entry(_: &Ledger, _: super::Entry<u32>) {}
}

#[reactor]
mod printer {
    #[state]
    pub struct Printer(pub super::Latch);

    #[on]
    async fn print(printer: &Printer, _: super::Print) {
        printer.0.wait().await;
    }
}

#[reactor]
mod session {
    #[state]
    pub struct Session;

    #[on(create)]
    fn login(_: &Session, _: super::Login) -> Result<(), &'static str> {
        Err(super::MARKUP)
    }
}

#[wiring(together, inputs(Order), outputs(Entry<u32>))]
struct Trading {
    books: Vec<book::Book>,
    risk: risk::Risk,
}

#[wiring(inputs(Order, Entry<u32>, Login, Print))]
struct Exchange {
    trading: Trading,
    ledger: ledger::Ledger,
    audit: Option<ledger::Ledger>,
    #[mailbox(capacity = 2)]
    printer: printer::Printer,
    sessions: Entities<String, session::Session>,
}

/// Its printer is stuck and full, and one of its sessions has failed.
struct Troubled {
    app: Handle<Exchange>,
    page: StatusPage,
    latch: Latch,
}

impl Troubled {
    fn new() -> Self {
        let latch = Latch::default();
        let app = Exchange {
            trading: Trading { books: vec![book::Book; 3], risk: risk::Risk },
            ledger: ledger::Ledger,
            audit: None,
            printer: printer::Printer(latch.clone()),
            sessions: Entities::new(|_| session::Session),
        };
        let app = app.spawn(Threads::new()).unwrap();
        (0..3).for_each(|_| app.fire_blocking(Print).unwrap());
        app.fire_blocking(Login(SECRET.into())).unwrap();
        eventually(|| app.monitor().recent_failures().len() == 1);
        assert!(app.monitor().recent_failures()[0].to_string().contains(SECRET));
        Self { page: StatusPage::serve(app.monitor(), 0).unwrap(), app, latch }
    }

    fn send(&self, request: &str) -> String {
        let mut socket = connect(self.page.local_addr());
        let mut response = Vec::new();
        // A refusal may close the socket before all has been written or read.
        let _may_be_reset = socket.write_all(request.as_bytes());
        let _may_be_reset = socket.read_to_end(&mut response);
        String::from_utf8(response).unwrap()
    }

    fn get(&self, path: &str) -> String {
        self.send(&format!("GET {path} HTTP/1.1\r\nHost: localhost:1\r\n\r\n"))
    }

    fn report(&self) -> Value {
        serde_json::from_str(self.get("/status.json").split_once("\r\n\r\n").unwrap().1).unwrap()
    }
}

impl Drop for Troubled {
    fn drop(&mut self) {
        self.latch.open();
    }
}

fn connect(address: SocketAddr) -> TcpStream {
    let socket = TcpStream::connect(address).unwrap();
    socket.set_read_timeout(Some(Duration::from_secs(30))).unwrap();
    socket
}

/// These members of each item of a list, joined by spaces.
fn rows(list: &Value, members: &[&str]) -> Vec<String> {
    let word = |value: &Value| value.as_str().map_or_else(|| value.to_string(), String::from);
    let row = |item: &Value| {
        members.iter().map(|member| word(&item[member])).collect::<Vec<_>>().join(" ")
    };
    list.as_array().unwrap().iter().map(row).collect()
}

#[test]
fn the_report_has_the_nesting_and_a_count_for_each_arrow() {
    let troubled = Troubled::new();
    (0..7).for_each(|number| troubled.app.fire_blocking(Order(number)).unwrap());
    (0..2).for_each(|number| troubled.app.fire_blocking(Entry(number)).unwrap());
    let arrows = [
        "/in trading.books Order plain 7",
        "/in ledger Entry<u32> plain 2",
        "/in sessions Login plain 1",
        "/in printer Print plain 1",
        "trading.books ledger Entry<u32> plain 7",
        "trading.books trading.risk Check ask 7",
    ];
    eventually(|| {
        troubled.app.monitor().stats().iter().any(|it| it.name == "ledger" && it.handled == 9)
    });
    let made_before = troubled.report()["seconds"].clone();
    eventually(|| troubled.report()["seconds"] != made_before);

    let report = troubled.report();
    assert_eq!(rows(&report["arrows"], &["from", "to", "event", "kind", "count"]), arrows);
    let boxes = [
        "/in  border null null null",
        "trading  frame null null null",
        "trading.books trading reactor 3 [0,1024] 0",
        "trading.risk trading reactor 1 [0,1024] 0",
        "ledger  reactor 1 [0,1024] 0",
        "printer  reactor 1 [2,2] 0",
        "sessions  reactor 1 [0,1024] 1",
    ];
    assert_eq!(
        rows(&report["boxes"], &["id", "parent", "kind", "shards", "mailbox", "failures"]),
        boxes
    );
    assert_eq!(
        rows(&report["timings"], &["reactor", "event", "count"])[0],
        "trading.books Order 7"
    );
    assert_eq!(
        report["failures"],
        json!([format!("reactor `sessions` failed on `Login`: {MARKUP}")])
    );
    assert!(!report.to_string().contains(SECRET));
}

#[derive(Event)]
#[event(reply = ())]
pub struct Find(#[event(key)] &'static str);

#[reactor(asks(Find))]
mod front {
    use super::Find;

    #[state]
    pub struct Front;

    #[on]
    async fn print(
        _: &Front,
        _: super::Print,
        cx: &mut Cx,
    ) -> Result<(), eventwire::event::NoReply> {
        cx.ask(Find(super::SECRET)).await
    }
}

#[reactor]
mod user {
    #[state]
    pub struct User;

    #[on(create)]
    fn find(_: &User, _: super::Find) -> Result<(), &'static str> {
        Err("unknown")
    }
}

#[wiring(inputs(Print))]
struct Directory {
    front: front::Front,
    users: Entities<&'static str, user::User>,
}

#[test]
fn a_key_is_hidden_also_inside_the_error_of_another_reactor() {
    let mut app =
        Directory { front: front::Front, users: Entities::new(|_| user::User) }.inline().unwrap();
    assert!(app.fire(Print).unwrap_err().to_string().contains(SECRET));
    let mut troubled = Troubled::new();
    troubled.page = StatusPage::serve(app.monitor(), 0).unwrap();
    let text =
        "reactor `front` failed on `Print`: no reply: reactor `users` failed on `Find`: unknown";
    let report = troubled.report();
    assert_eq!([&report["fatal"], &report["failures"][0]], [text; 2]);
    assert_eq!(rows(&report["boxes"], &["id", "fatal"])[1..], ["front true", "users false"]);
}

#[test]
fn it_listens_on_loopback_and_only_shows() {
    let troubled = Troubled::new();
    assert!(troubled.page.local_addr().ip().is_loopback());
    let status = |request: &str| troubled.send(request).get(9..12).unwrap_or_default().to_owned();
    for method in ["POST", "PUT", "DELETE", "PATCH"] {
        assert_eq!(status(&format!("{method} / HTTP/1.1\r\nHost: localhost\r\n\r\n")), "405");
    }
    for (host, expected) in [
        ("127.0.0.1:9", "200"),
        ("[::1]:9", "200"),
        ("LocalHost", "200"),
        ("rebound.test", "403"),
        ("localhost.rebound.test", "403"),
        ("127.0.0.1.rebound.test:9", "403"),
    ] {
        assert_eq!(
            status(&format!("GET /status.json HTTP/1.1\r\nHost: {host}\r\n\r\n")),
            expected,
            "{host}"
        );
    }
    assert_eq!(status("GET /../Cargo.toml HTTP/1.1\r\nHost: localhost\r\n\r\n"), "404");
    assert_eq!(status("nonsense\r\n\r\n"), "400");
    assert!(troubled.send("HEAD / HTTP/1.1\r\nHost: localhost\r\n\r\n").ends_with("\r\n\r\n"));

    let endless =
        format!("GET / HTTP/1.1\r\nHost: localhost\r\nX: {}\r\n\r\n", "x".repeat(100_000));
    assert!(["431", ""].contains(&&*status(&endless)));

    let page = troubled.get("/");
    assert!(page.contains("content-security-policy: default-src 'none';"));
    assert!(!page.contains("://") && !page.contains("innerHTML"));
}

#[test]
fn connections_past_the_limit_are_closed_and_the_page_recovers() {
    let troubled = Troubled::new();
    let mut silent: Vec<_> = (0..65).map(|_| connect(troubled.page.local_addr())).collect();
    assert_eq!(silent[64].read(&mut [0]).unwrap(), 0);
    silent[63].write_all(b"GET / HTTP/1.0\r\n\r\n").unwrap();
    assert_eq!(silent[63].read(&mut [0]).unwrap(), 1);
    drop(silent);
    eventually(|| troubled.get("/").starts_with("HTTP/1.1 200"));
}

#[test]
fn a_taken_port_is_an_error_until_its_page_is_dropped() {
    let monitor = Troubled::new().app.monitor();
    let page = StatusPage::serve(monitor.clone(), 0).unwrap();
    let address = page.local_addr();
    let error = StatusPage::serve_at(monitor.clone(), address).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::AddrInUse);
    assert!(error.to_string().starts_with(&format!("cannot serve the status page at {address}: ")));
    let _held_open = connect(address);
    drop(page);
    drop(StatusPage::serve_at(monitor, address).unwrap());
}

#[test]
#[ignore = "needs chromium"]
fn a_browser_shows_rates_and_marks_trouble_and_keeps_text_as_text() {
    let troubled = Troubled::new();
    let page = std::thread::scope(|scope| {
        let look = scope.spawn(|| {
            let is_ready = |page: &str| {
                page.contains("arrow ask live") && page.contains("<li><code>printer</code>")
            };
            rendered("exchange", troubled.page.local_addr(), is_ready)
        });
        for number in (0..).take_while(|_| !look.is_finished()) {
            troubled.app.fire_blocking(Order(number)).unwrap();
        }
        look.join().unwrap()
    });
    for part in [
        r#"<g class="frame" data-id="trading">"#,
        r#"<g class="reactor full troubled" data-id="printer">"#,
        r#"<g class="reactor troubled" data-id="sessions">"#,
        r#"<g class="reactor" data-id="ledger">"#,
        r#"<g class="arrow plain live" data-from="trading.books" data-to="ledger">"#,
        r#"<g class="arrow plain " data-from="/in" data-to="printer">"#,
        "<td>ledger</td><td>Entry&lt;u32&gt;</td>",
        "failed on <code>Login</code>: &lt;/li&gt;&lt;img src=x onerror=\"document.body.textContent='taken'\"&gt; &amp; &lt;b&gt;</li>",
    ] {
        assert!(page.contains(part), "{part} is not in\n{page}");
    }
    assert!(!page.contains("<img") && !page.contains(SECRET) && !page.contains("NaN"), "{page}");
}

//! Credentials, permissions and TLS.

use std::fs;

use eventwire::nats::{Bridge, BridgeErrorKind as Kind, ConnectOptions, Route};
use eventwire::prelude::*;
use eventwire_tests::NatsServer;
use rcgen::{BasicConstraints, CertificateParams, CertifiedIssuer, DnType, IsCa, KeyPair};

use crate::parts::{
    Book, Site, assert_says, distinct, durable, failure_of, open_book, order, publisher, receiver,
    send, until, with_server,
};

with_server!(
    a_user_that_may_only_subscribe_and_one_that_may_only_publish_work = guarded,
    the_permissions_of_the_manual_are_enough_for_a_stream = guarded,
    a_subscription_that_is_not_allowed_is_an_error = guarded,
    a_call_that_is_not_allowed_is_an_error_that_names_it = guarded,
    a_link_that_may_not_publish_pull_or_acknowledge_ends_with_the_cause = guarded,
    a_permission_that_is_taken_away_ends_only_its_link = guarded,
    a_link_that_may_not_keep_a_dead_letter_ends_with_the_cause = guarded,
    a_request_that_is_not_allowed_fails_with_the_cause = guarded,
    one_subscription_too_many_is_an_error = limited,
    credentials_in_the_address_are_used_after_a_restart_too = guarded,
    a_token_in_the_address_is_used = with_token,
    credentials_are_in_no_error = guarded,
    both_ends_work_over_tls_and_trust_no_other_authority = with_tls,
);

/// The password of `admin` has every character that means something in an address.
fn users(news: &str) -> String {
    let opening = r#""$JS.API.STREAM.INFO.ORDERS", "$JS.API.CONSUMER.INFO.ORDERS.*",
        "$JS.API.CONSUMER.CREATE.ORDERS.>""#;
    let pulling = r#""$JS.API.CONSUMER.MSG.NEXT.ORDERS.*""#;
    format!(
        r#"authorization {{ users: [
            {{ user: admin, password: "se:cr/et@#?,%" }}
            {{ user: reader, password: pw, permissions: {{
                publish: {{ deny: ">" }}, subscribe: ["orders", "orders.0", "quoted team", {news}] }} }}
            {{ user: writer, password: pw, permissions: {{ publish: "orders", subscribe: {{ deny: ">" }} }} }}
            {{ user: storer, password: pw, permissions: {{ subscribe: "_INBOX.>", publish: [
                "orders", "$JS.API.STREAM.INFO.ORDERS", "$JS.API.STREAM.CREATE.ORDERS"] }} }}
            {{ user: booker, password: pw, permissions: {{ subscribe: "_INBOX.>", publish: [
                {opening}, {pulling}, "$JS.ACK.>"] }} }}
            {{ user: mourner, password: pw, permissions: {{ publish: {{ deny: "dead" }} }} }}
            {{ user: opener, password: pw, permissions: {{ publish: [{opening}] }} }}
            {{ user: puller, password: pw, permissions: {{ publish: [{opening}, {pulling}] }} }}
        ] }}"#
    )
}

const ADMIN: &str = "admin:se:cr/et@#?%2C%25";

fn guarded() -> NatsServer {
    NatsServer::start_with(|_| users("news"))
}

async fn as_user(site: &Site, name: &str) -> Bridge {
    let credentials = if name == "admin" { ADMIN.into() } else { format!("{name}:pw") };
    let address = format!("nats://{credentials}@{}", site.server.address());
    site.connect(&address, ConnectOptions::new()).await.unwrap()
}

async fn a_user_that_may_only_subscribe_and_one_that_may_only_publish_work(site: &mut Site) {
    let (route, book) = (Route::new("orders"), open_book());
    let (worker, link) = receiver(&as_user(site, "reader").await, &route, &book).await.unwrap();
    send(&as_user(site, "writer").await, &route, (0..100).map(order)).await;
    until(|| link.passed() == 100).await;
    worker.shutdown().await.unwrap();
    link.ended().await.unwrap();
    site.assert_no_errors();
}

async fn the_permissions_of_the_manual_are_enough_for_a_stream(site: &mut Site) {
    send(&as_user(site, "storer").await, &durable(), (0..100).map(order)).await;
    let (_, link) =
        receiver(&as_user(site, "booker").await, &durable(), &open_book()).await.unwrap();
    until(|| link.passed() == 100).await;
    link.stop();
    link.ended().await.unwrap();
    site.assert_no_errors();
}

async fn a_subscription_that_is_not_allowed_is_an_error(site: &mut Site) {
    let (bridge, book) = (as_user(site, "reader").await, open_book());
    let (_, allowed) = receiver(&bridge, &Route::new("quoted").group("team"), &book).await.unwrap();
    for (route, words) in [
        (Route::new("secrets"), r#"Permissions Violation for Subscription to "secrets""#),
        (Route::new("orders").partitions(2), r#"Subscription to "orders.1""#),
        (Route::new("quoted").group("others"), r#""quoted" using queue "others""#),
        (Route::new("заказы\u{200b}\"\\"), "Permissions Violation"),
    ] {
        assert_says(&receiver(&bridge, &route, &book).await.unwrap_err(), Kind::Server, words);
    }
    send(&as_user(site, "admin").await, &Route::new("quoted"), [order(1)]).await;
    until(|| allowed.passed() == 1).await;
}

async fn a_call_that_is_not_allowed_is_an_error_that_names_it(site: &mut Site) {
    for (user, words) in [
        ("booker", r#"Publish to "$JS.API.STREAM.CREATE.ORDERS""#),
        ("writer", r#"Subscription to "_INBOX."#),
    ] {
        let refusal = receiver(&as_user(site, user).await, &durable(), &open_book()).await;
        assert_says(&refusal.unwrap_err(), Kind::Server, words);
    }
}

async fn a_link_that_may_not_publish_pull_or_acknowledge_ends_with_the_cause(site: &mut Site) {
    send(&as_user(site, "admin").await, &durable(), [order(0)]).await;
    for (user, words) in [("opener", "$JS.API.CONSUMER.MSG.NEXT."), ("puller", "$JS.ACK.")] {
        let bridge = as_user(site, user).await;
        // The refusal of the first pull may come before opening has ended, or after.
        let failure = match receiver(&bridge, &durable(), &open_book()).await {
            Ok((_, link)) => failure_of(&link).await,
            Err(refusal) => refusal,
        };
        assert_says(&failure, Kind::Server, &format!("Violation for Publish to \"{words}"));
    }
    for route in [Route::new("orders"), durable()] {
        let (front, link) = publisher(&as_user(site, "opener").await, &route).await.unwrap();
        front.fire(order(1)).await.unwrap();
        front.shutdown().await.unwrap();
        assert_says(&failure_of(&link).await, Kind::Server, r#"Violation for Publish to "orders""#);
    }
}

async fn a_permission_that_is_taken_away_ends_only_its_link(site: &mut Site) {
    let (bridge, book) = (as_user(site, "reader").await, open_book());
    let (_, news) = receiver(&bridge, &Route::new("news").group("desk"), &book).await.unwrap();
    receiver(&bridge, &Route::new("orders"), &book).await.unwrap();
    site.server.reconfigure(&users("olds"));
    assert_says(&failure_of(&news).await, Kind::Server, r#"Subscription to "news""#);
    send(&as_user(site, "admin").await, &Route::new("orders"), [order(1)]).await;
    until(|| distinct(&[&book]) == [1]).await;
}

async fn a_link_that_may_not_keep_a_dead_letter_ends_with_the_cause(site: &mut Site) {
    let (bridge, route) = (as_user(site, "mourner").await, durable().dead_letters("dead", 1));
    send(&bridge, &route, [order(7)]).await;
    let book = Book { poison: Some(7), ..open_book() };
    let (_, link) = receiver(&bridge, &route, &book).await.unwrap();
    assert_says(&failure_of(&link).await, Kind::Server, r#"Violation for Publish to "dead""#);
    assert_eq!(site.reported(Kind::GivenUp), 0);
}

async fn a_request_that_is_not_allowed_fails_with_the_cause(site: &mut Site) {
    #[derive(Event, Packet)]
    #[event(reply = u32)]
    struct Price(u32);

    let prices = as_user(site, "opener").await.remote(Route::new("prices")).unwrap();
    for item in 0..2 {
        let error = prices.ask(Price(item)).await.unwrap_err().to_string();
        assert!(error.contains(r#"Violation for Publish to "prices""#), "{error}");
    }
}

fn limited() -> NatsServer {
    NatsServer::start_with(|_| "max_subscriptions: 100".into())
}

async fn one_subscription_too_many_is_an_error(site: &mut Site) {
    let refusal =
        receiver(&site.bridge().await, &Route::new("orders").partitions(101), &open_book()).await;
    assert_says(&refusal.unwrap_err(), Kind::Server, "maximum subscriptions exceeded");
}

async fn credentials_in_the_address_are_used_after_a_restart_too(site: &mut Site) {
    let address = site.server.address();
    let list = format!("{ADMIN}@{address}, nats://{ADMIN}@{address},{address}");
    let (bridge, book) = (site.connect(&list, ConnectOptions::new()).await.unwrap(), open_book());
    receiver(&bridge, &durable(), &book).await.unwrap();
    site.server.restart();
    until(|| site.has_reported("disconnected")).await;
    send(&bridge, &durable(), [order(1)]).await;
    until(|| distinct(&[&book]) == [1]).await;
    let seen = format!("{bridge:?} {:?} {:?}", bridge.client().server_pool().await, site.errors);
    assert!(!seen.contains("cr/et") && !seen.contains("admin"), "{seen}");
}

fn with_token() -> NatsServer {
    NatsServer::start_with(|_| "authorization { token: s3cret }".into())
}

async fn a_token_in_the_address_is_used(site: &mut Site) {
    let address = site.server.address();
    Bridge::connect(&format!("nats://s3cret@{address}"), drop).await.unwrap();
    let refusal = Bridge::connect(&address, drop).await.unwrap_err();
    assert_says(&refusal, Kind::Server, "authorization violation");
}

async fn credentials_are_in_no_error(site: &mut Site) {
    let address = site.server.address();
    for (list, words) in [
        (format!("nats://admin:hunter2@{address}"), "authorization violation"),
        (format!("hunter2@{address}"), "authorization violation"),
        (format!("admin:hunter2://x@{address}"), "authorization violation"),
        (format!("tls://admin:hunter2@{address}"), "TLS"),
        (format!("http://admin:hunter2@{address}"), "invalid scheme"),
        (format!("admin:hunter2,x@{address}"), "invalid port"),
        ("admin:hunter2@127.0.0.1:port".into(), "invalid port"),
        (format!("admin:hunter2%ff@{address}"), "not UTF-8"),
        (format!("admin:hunter2@{address},reader:pw@{address}"), "different credentials"),
    ] {
        let error = Bridge::connect(&list, drop).await.unwrap_err();
        assert_says(&error, Kind::Server, words);
        assert!(!format!("{error:?}").contains("hunter2"), "{error:?}");
    }
}

fn authority(name: &str) -> CertifiedIssuer<'static, KeyPair> {
    let mut params = CertificateParams::default();
    params.distinguished_name.push(DnType::CommonName, name);
    params.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
    CertifiedIssuer::self_signed(params, KeyPair::generate().unwrap()).unwrap()
}

/// It asks its clients for a certificate too.
fn with_tls() -> NatsServer {
    NatsServer::start_with(|folder| {
        let (trusted, write) =
            (authority("trusted"), |name, pem| fs::write(folder.join(name), pem).unwrap());
        write("trusted.pem".to_owned(), trusted.pem());
        write("other.pem".into(), authority("other").pem());
        for name in ["server", "client"] {
            let (params, key) =
                (CertificateParams::new(["127.0.0.1".into()]), KeyPair::generate().unwrap());
            write(format!("{name}.pem"), params.unwrap().signed_by(&key, &trusted).unwrap().pem());
            write(format!("{name}.key"), key.serialize_pem());
        }
        let [cert, key, ca] = ["server.pem", "server.key", "trusted.pem"]
            .map(|name| folder.join(name).display().to_string());
        format!(
            "tls {{ cert_file: {cert:?}, key_file: {key:?}, ca_file: {ca:?}, verify: true, timeout: 30 }}"
        )
    })
}

async fn both_ends_work_over_tls_and_trust_no_other_authority(site: &mut Site) {
    let (folder, address) =
        (site.server.folder().to_owned(), format!("tls://{}", site.server.address()));
    let trusting = |name: &str| {
        let options = ConnectOptions::new().add_root_certificates(folder.join(name));
        options.add_client_certificate(folder.join("client.pem"), folder.join("client.key"))
    };
    let refusal = site.connect(&address, trusting("other.pem")).await.unwrap_err();
    assert_says(&refusal, Kind::Server, "UnknownIssuer");
    let anonymous = ConnectOptions::new().add_root_certificates(folder.join("trusted.pem"));
    site.connect(&address, anonymous).await.unwrap_err();

    let (bridge, book) =
        (site.connect(&address, trusting("trusted.pem")).await.unwrap(), open_book());
    receiver(&bridge, &durable(), &book).await.unwrap();
    receiver(&bridge, &Route::new("news"), &book).await.unwrap();
    send(&bridge, &Route::new("news"), (0..100).map(order)).await;
    until(|| distinct(&[&book]).len() == 100).await;
    site.assert_no_errors();
    site.server.restart();
    until(|| site.has_reported("disconnected")).await;
    send(&bridge, &durable(), (100..200).map(order)).await;
    until(|| distinct(&[&book]).into_iter().eq(0..200)).await;
}

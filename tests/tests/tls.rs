//! TLS with rustls, as the handshake of a listener and of a connector.

use std::io::{ErrorKind, Read, Write};
use std::net::{SocketAddr, TcpStream};
use std::sync::Arc;
use std::time::Duration;

use eventwire::net::{
    Close, Closed, Connector, Listener, MemoryPort, OpenFailed, Opened, Received, Transmit,
};
use eventwire::packet::Line;
use eventwire::prelude::*;
use eventwire_tests::Log;
use tokio::runtime::Runtime;
use tokio_rustls::rustls::pki_types::{PrivatePkcs8KeyDer, ServerName};
use tokio_rustls::rustls::{
    ClientConfig, ClientConnection, RootCertStore, ServerConfig, StreamOwned,
};
use tokio_rustls::{TlsAcceptor, TlsConnector};

#[reactor(emits(Transmit<Line>))]
mod shout {
    use super::*;

    #[state]
    pub struct Shout(pub Log<ErrorKind>);

    #[on]
    fn line(_: &Shout, Received(from, line): Received<Line>, cx: &mut Cx) {
        cx.emit(Transmit::to(from, Line(line.0.to_uppercase())));
    }

    #[on]
    fn failed(shout: &Shout, failed: OpenFailed<Line>) {
        shout.0.push(failed.error.kind());
    }
}

#[reactor(emits(Transmit<Line>, Close))]
mod ask {
    use super::*;

    #[state]
    pub struct Ask(pub Log<String>);

    #[on]
    fn opened(_: &Ask, opened: Opened<Line>, cx: &mut Cx) {
        cx.emit(Transmit::to(opened.connection, Line("secret".into())));
    }

    #[on]
    fn line(ask: &Ask, Received(from, line): Received<Line>, cx: &mut Cx) {
        ask.0.push(line.0);
        cx.emit(Close(from));
    }

    #[on]
    fn closed(ask: &Ask, closed: Closed<Line>) {
        ask.0.push(closed.reason.to_string());
    }

    #[on]
    fn failed(ask: &Ask, failed: OpenFailed<Line>) {
        ask.0.push(failed.error.to_string());
    }
}

#[wiring]
struct Server(Listener<Line>, shout::Shout);

#[wiring]
struct Client(Connector<Line>, ask::Ask);

#[wiring]
struct Both(Server, Client);

/// A server for `listener` with a new certificate for `localhost`, and the settings of a client that trusts it.
fn secure(listener: Listener<Line>, failures: &Log<ErrorKind>) -> (Server, Arc<ClientConfig>) {
    let made = rcgen::generate_simple_self_signed(["localhost".into()]).unwrap();
    let (certificate, mut roots) = (made.cert.der().clone(), RootCertStore::empty());
    let key = PrivatePkcs8KeyDer::from(made.signing_key.serialize_der());
    roots.add(certificate.clone()).unwrap();
    #[allow(deprecated, reason = "the other provider needs a long build of C")]
    let provider = Arc::new(tokio_rustls::rustls::crypto::ring::default_provider());
    let config = ServerConfig::builder_with_provider(provider.clone())
        .with_safe_default_protocol_versions()
        .unwrap()
        .with_no_client_auth()
        .with_single_cert(vec![certificate], key.into());
    let acceptor = TlsAcceptor::from(Arc::new(config.unwrap()));

    let listener = listener.handshake(move |socket| acceptor.accept(socket));
    let client = ClientConfig::builder_with_provider(provider)
        .with_safe_default_protocol_versions()
        .unwrap()
        .with_root_certificates(roots)
        .with_no_client_auth();
    (Server(listener, shout::Shout(failures.clone())), Arc::new(client))
}

fn client(
    connector: Connector<Line>,
    config: Arc<ClientConfig>,
    name: &'static str,
) -> (Client, Log<String>) {
    let (tls, name, log) =
        (TlsConnector::from(config), ServerName::try_from(name).unwrap(), Log::default());
    let connector = connector.backoff(Duration::from_hours(1), Duration::from_hours(1));
    (
        Client(
            connector.handshake(move |socket| tls.connect(name.clone(), socket)),
            ask::Ask(log.clone()),
        ),
        log,
    )
}

fn listen() -> (Listener<Line>, SocketAddr) {
    let listener = Listener::tcp("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap();
    (listener, address)
}

#[test]
fn a_connector_and_a_listener_talk_in_memory() {
    let port = MemoryPort::new();
    let (server, config) = secure(Listener::memory(&port), &Log::default());
    let (client, heard) = client(Connector::memory(&port), config, "localhost");
    let mut both = Both(server, client).inline().unwrap();
    both.advance(Duration::from_secs(1)).unwrap();
    assert_eq!(heard.entries(), ["SECRET", "the wiring has closed it"]);
}

#[test]
fn a_connector_refuses_a_certificate_for_another_name() {
    let (runtime, (listener, address)) = (Runtime::new().unwrap(), listen());
    let (server, config) = secure(listener, &Log::default());
    let (client, heard) = client(Connector::tcp(address), config, "other.test");
    let _both = Both(server, client).spawn(Tokio::from(&runtime)).unwrap();
    heard.wait_for(1);
    assert!(heard.entries()[0].contains("not valid for name"), "{:?}", heard.entries());
}

#[test]
fn a_client_of_rustls_is_served_beside_one_that_speaks_plain_text_and_one_that_is_mute() {
    let (runtime, (listener, address), failures) =
        (Runtime::new().unwrap(), listen(), Log::default());
    let (server, config) = secure(listener, &failures);
    let _server = server.spawn(Tokio::from(&runtime)).unwrap();
    let [_mute, mut plain, socket] = [(); 3].map(|()| TcpStream::connect(address).unwrap());
    plain.write_all(b"no secret\n").unwrap();

    let connection = ClientConnection::new(config, "localhost".try_into().unwrap()).unwrap();
    let (mut tls, text) =
        (StreamOwned::new(connection, socket), format!("{}\n", "a".repeat(999)).repeat(8000));
    tls.write_all(text.as_bytes()).unwrap();
    tls.conn.send_close_notify();
    tls.flush().unwrap();
    // This fails unless the server's end, too, is announced within TLS.
    let mut answer = String::new();
    tls.read_to_string(&mut answer).unwrap();
    assert!(answer == text.to_uppercase());
    assert_eq!(failures.entries(), [ErrorKind::InvalidData]);
}

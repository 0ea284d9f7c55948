//! Answers `GET /` and `GET /status.json`, and nothing else.

use std::cell::RefCell;
use std::convert::Infallible;
use std::future::ready;
use std::io;
use std::net::IpAddr;
use std::pin::pin;
use std::rc::Rc;
use std::time::{Duration, Instant};

use futures::future::select;
use hyper::header::{self, HeaderValue};
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper::{Method, Request, Response, StatusCode};
use hyper_util::rt::TokioIo;
use tokio::net::{TcpListener, TcpStream};
use tokio::runtime::{Builder, Runtime};
use tokio::sync::oneshot;
use tokio::task::{LocalSet, spawn_local};
use tokio::time::{sleep, timeout};

use super::report::report;
use crate::reactor::Failure;
use crate::support::lock::guard;
use crate::support::random;
use crate::wiring::Monitor;

const PAGE: &str = include_str!("page.html");
const STYLE: &str = include_str!("page.css");
const SCRIPT: &str = concat!(include_str!("layout.js"), include_str!("page.js"));

/// A further connection is closed at once.
const MOST_CONNECTIONS: usize = 64;
/// For the one request that a connection may make, and its answer.
const LONGEST_CONNECTION: Duration = Duration::from_secs(10);
const LONGEST_HEAD: usize = 32 << 10;
/// However often it is asked, it looks at the wiring no more often than this.
const FRESH_FOR: Duration = Duration::from_millis(100);

pub(super) struct Server {
    listener: TcpListener,
    site: Rc<Site>,
    runtime: Runtime,
}

struct Site {
    monitor: Monitor,
    is_loopback: bool,
    began: Instant,
    /// The last report, and when it was finished.
    last: RefCell<Option<(Instant, String)>>,
}

impl Server {
    pub(super) fn new(listener: std::net::TcpListener, monitor: Monitor) -> io::Result<Self> {
        let runtime = Builder::new_current_thread().enable_io().enable_time().build()?;
        let is_loopback = listener.local_addr()?.ip().to_canonical().is_loopback();
        listener.set_nonblocking(true)?;
        let listener = runtime.block_on(async { TcpListener::from_std(listener) })?;
        let site =
            Rc::new(Site { monitor, is_loopback, began: Instant::now(), last: RefCell::default() });
        Ok(Self { listener, site, runtime })
    }

    pub(super) fn run(self, stopped: oneshot::Receiver<()>) {
        Failure::hide_keys_on_this_thread();
        let accept = async {
            loop {
                match self.listener.accept().await {
                    Ok(_) if Rc::strong_count(&self.site) > MOST_CONNECTIONS => {}
                    Ok((socket, _)) => drop(spawn_local(self.site.clone().serve(socket))),
                    // The process may be out of file descriptors.
                    Err(_) => sleep(FRESH_FOR).await,
                }
            }
        };
        LocalSet::new().block_on(&self.runtime, select(stopped, pin!(accept)));
    }
}

impl Site {
    async fn serve(self: Rc<Self>, socket: TcpStream) {
        let service = service_fn(|request| ready(Ok::<_, Infallible>(self.answer(&request))));
        let mut http = http1::Builder::new();
        http.keep_alive(false).half_close(true).max_buf_size(LONGEST_HEAD);
        let connection = http.serve_connection(TokioIo::new(socket), service);
        let _only_that_client_is_concerned = timeout(LONGEST_CONNECTION, connection).await;
    }

    fn answer<B>(&self, request: &Request<B>) -> Response<String> {
        let refuse =
            |status, why: &str| respond(status, "text/plain; charset=utf-8", why.into(), "");
        // Otherwise any web site could read the page, by having its own name stand for 127.0.0.1.
        if self.is_loopback && !request.headers().get(header::HOST).is_none_or(is_local) {
            return refuse(
                StatusCode::FORBIDDEN,
                "ask for this page as `localhost`, or by its IP address\n",
            );
        }
        if ![Method::GET, Method::HEAD].contains(request.method()) {
            let mut response = refuse(StatusCode::METHOD_NOT_ALLOWED, "this page is read-only\n");
            response.headers_mut().insert(header::ALLOW, HeaderValue::from_static("GET, HEAD"));
            return response;
        }
        match request.uri().path() {
            "/" => page(),
            // The text of an error is the user's code.
            "/status.json" => match guard(|| self.report()) {
                Ok(report) => respond(StatusCode::OK, "application/json", report, ""),
                Err(_) => {
                    refuse(StatusCode::INTERNAL_SERVER_ERROR, "printing a failure has panicked\n")
                }
            },
            _ => refuse(StatusCode::NOT_FOUND, "the page is at /\n"),
        }
    }

    fn report(&self) -> String {
        let mut last = self.last.borrow_mut();
        last.take_if(|(made, _)| made.elapsed() >= FRESH_FOR);
        let make = || {
            let text = report(&self.monitor, self.began.elapsed()).to_string();
            (Instant::now(), text)
        };
        last.get_or_insert_with(make).1.clone()
    }
}

/// Whether a `Host` header has no name that a stranger's DNS could answer for.
fn is_local(host: &HeaderValue) -> bool {
    let Ok(authority) = hyper::http::uri::Authority::try_from(host.as_bytes()) else {
        return false;
    };
    let name = authority.host();
    name.eq_ignore_ascii_case("localhost")
        || name.trim_matches(['[', ']']).parse::<IpAddr>().is_ok()
}

fn page() -> Response<String> {
    let nonce = format!("{:016x}{:016x}", random::fresh(), random::fresh());
    let page = PAGE
        .replace("<style></style>", &format!("<style nonce=\"{nonce}\">\n{STYLE}</style>"))
        .replace(
            "<script></script>",
            &format!("<script type=\"module\" nonce=\"{nonce}\">\n{SCRIPT}</script>"),
        );
    let allowed = format!(
        "; style-src 'nonce-{nonce}'; script-src 'nonce-{nonce}'; connect-src 'self'; img-src data:"
    );
    respond(StatusCode::OK, "text/html; charset=utf-8", page, &allowed)
}

/// `allowed` is the rest of a content security policy that begins by forbidding everything.
fn respond(
    status: StatusCode,
    kind: &'static str,
    body: String,
    allowed: &str,
) -> Response<String> {
    let mut response = Response::new(body);
    *response.status_mut() = status;
    let policy = format!("default-src 'none'; base-uri 'none'; frame-ancestors 'none'{allowed}");
    let headers = response.headers_mut();
    headers.insert(header::CONTENT_TYPE, HeaderValue::from_static(kind));
    headers.insert(header::CACHE_CONTROL, HeaderValue::from_static("no-store"));
    headers.insert(header::X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
    headers.insert(header::CONTENT_SECURITY_POLICY, policy.try_into().expect("it is plain ASCII"));
    response
}

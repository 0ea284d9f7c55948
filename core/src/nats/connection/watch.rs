//! Matching the server's refusals, which come apart from any call, with the work that they concern.

use std::sync::{Arc, OnceLock, Weak};

use crate::nats::error::Setback;
use crate::nats::subject::covers;
use crate::sync::CancelToken;

/// Something that a piece of work must be allowed to do. Subjects may hold wildcards.
pub(in crate::nats) enum Need {
    Publish(String),
    /// With the queue group, if any.
    Subscribe(String, Option<String>),
}

/// Is raised when the server refuses one of some needs, or the connection ends for good.
pub(in crate::nats) struct Watch {
    needs: Vec<Need>,
    cause: OnceLock<String>,
    pub(in crate::nats) raised: CancelToken,
}

impl Watch {
    /// Why it was raised, unless the program closed the connection itself.
    pub(in crate::nats) fn cause(&self) -> Option<&str> {
        self.cause.get().map(String::as_str)
    }

    /// The same, once it has been raised.
    pub(in crate::nats) fn setback(&self) -> Setback {
        self.cause().map_or(Setback::Closed, |cause| Setback::Refused(cause.into()))
    }

    pub(super) fn raise(&self, cause: Option<&str>) {
        if let Some(cause) = cause {
            self.cause.get_or_init(|| cause.into());
        }
        self.raised.cancel();
    }

    pub(super) fn is_hit_by(&self, refusal: &Refusal) -> bool {
        self.needs.iter().any(|need| match (need, &refusal.action) {
            (Need::Publish(pattern), Action::Publish)
            | (Need::Subscribe(pattern, _), Action::StaySubscribed) => {
                covers(pattern, &refusal.subject)
            }
            (Need::Subscribe(pattern, group), Action::Subscribe(refused)) => {
                group == refused && covers(pattern, &refusal.subject)
            }
            _ => false,
        })
    }
}

/// The watches of one connection.
#[derive(Default)]
pub(super) struct Watches(Vec<Weak<Watch>>);

impl Watches {
    pub(super) fn add(&mut self, needs: Vec<Need>) -> Arc<Watch> {
        let watch = Arc::new(Watch { needs, cause: OnceLock::new(), raised: CancelToken::new() });
        self.0.retain(|other| other.strong_count() > 0);
        self.0.push(Arc::downgrade(&watch));
        watch
    }

    pub(super) fn all(&self) -> Vec<Arc<Watch>> {
        self.0.iter().filter_map(Weak::upgrade).collect()
    }
}

/// A "Permissions Violation" from the server.
pub(super) struct Refusal {
    action: Action,
    pub(super) subject: String,
}

enum Action {
    Publish,
    Subscribe(Option<String>),
    /// The server has reloaded its permissions. It does not name the queue group then.
    StaySubscribed,
}

impl Refusal {
    pub(super) fn parse(text: &str) -> Option<Self> {
        let (action, rest) = text.strip_prefix("Permissions Violation for ")?.split_once(" to ")?;
        let (subject, rest) = unquote(rest)?;
        let action = match action {
            "Publish" => Action::Publish,
            "Subscription" if rest.starts_with(" (sid") => Action::StaySubscribed,
            "Subscription" => Action::Subscribe(
                rest.strip_prefix(" using queue ").and_then(unquote).map(|(group, _)| group),
            ),
            _ => return None,
        };
        Some(Self { action, subject })
    }
}

/// Reads a string in Go's quotes, as far as names without control characters need. Returns the rest too.
fn unquote(text: &str) -> Option<(String, &str)> {
    let (mut marks, mut name) = (text.strip_prefix('"')?.chars(), String::new());
    loop {
        let digits = match marks.next()? {
            '"' => return Some((name, marks.as_str())),
            '\\' => match marks.next()? {
                'u' => 4,
                'U' => 8,
                escaped => {
                    name.push(escaped);
                    continue;
                }
            },
            plain => {
                name.push(plain);
                continue;
            }
        };
        let code: String = marks.by_ref().take(digits).collect();
        name.push(char::from_u32(u32::from_str_radix(&code, 16).ok()?)?);
    }
}

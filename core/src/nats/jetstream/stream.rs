//! Finding or making a stream, and making sure that it suits a route.

use std::sync::Mutex;

use async_nats::HeaderMap;
use async_nats::header::NATS_MESSAGE_ID;
use bytes::Bytes;
use serde_json::{Value, json};

use super::receipt::{Receipt, Receipts};
use super::{api, settings};
use crate::nats::BridgeErrorKind;
use crate::nats::error::Setback;
use crate::nats::link::Context;
use crate::nats::route::Options;
use crate::support::lock::lock;

const RECORD: usize = 256;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::nats) enum Role {
    Send,
    Receive,
}

pub(in crate::nats) struct Stream {
    pub(super) name: String,
    /// Those that it must hold.
    pub(super) subjects: Vec<String>,
    role: Role,
    /// The settings that the route has asked for.
    asked: Option<Value>,
    known: Mutex<Known>,
}

#[derive(Clone)]
struct Known {
    /// As last seen, or at first as wanted. If the stream is missing, it is made from this.
    config: Value,
    has_existed: bool,
}

impl Stream {
    pub(in crate::nats) fn new(config: Value, subjects: Vec<String>, role: Role) -> Self {
        let name = config["name"].as_str().unwrap_or_default().into();
        let known = Mutex::new(Known { config, has_existed: false });
        Self { name, subjects, role, asked: None, known }
    }

    pub(super) fn of_route(options: &Options, name: &str, role: Role) -> Self {
        let mut config = options.stream_config.clone().unwrap_or_else(|| json!({}));
        config["name"] = name.into();
        if settings::texts(&config["subjects"]).is_empty() && !settings::is_copy(&config) {
            config["subjects"] = json!([options.wildcard()]);
        }
        let subjects = match role {
            Role::Send => options.subjects_sent(),
            Role::Receive => options.subjects_received(),
        };
        Self { asked: options.stream_config.clone(), ..Self::new(config, subjects, role) }
    }

    pub(super) fn config(&self) -> Value {
        lock(&self.known).config.clone()
    }

    /// The most bytes that it takes in one message, with its headers.
    pub(super) fn largest_message(&self) -> usize {
        let config = &lock(&self.known).config;
        // The store needs room for the subject and its own record too.
        let whole = settings::size_limit(config, "max_bytes").saturating_sub(RECORD);
        settings::size_limit(config, "max_msg_size").min(whole)
    }

    /// Whether making it would use up one of a limited number of streams.
    pub(in crate::nats) async fn would_take_a_slot(
        &self,
        context: &Context,
    ) -> Result<bool, Setback> {
        if api::find(context, &format!("STREAM.INFO.{}", self.name)).await?.is_some() {
            return Ok(false);
        }
        let account = api::call(context, "INFO", &Value::Null).await?;
        let tiers = account["tiers"].as_object().into_iter().flat_map(|tiers| tiers.values());
        let is_limited = |tier: &Value| settings::limit(&tier["limits"], "max_streams").is_some();
        Ok(tiers.chain([&account]).any(is_limited))
    }

    /// Returns the server's account of it. Call it again whenever the stream may have changed or gone.
    pub(in crate::nats) async fn open(&self, context: &Context) -> Result<Value, Setback> {
        let opened = self.find_or_make(context).await;
        opened.map_err(|setback| setback.about(format!("cannot use the stream {:?}", self.name)))
    }

    async fn find_or_make(&self, context: &Context) -> Result<Value, Setback> {
        let (name, known) = (&self.name, lock(&self.known).clone());
        let info_subject = format!("STREAM.INFO.{name}");
        let found = api::find_again(context, &info_subject, known.has_existed).await?;
        let is_new = found.is_none();
        let info = if let Some(info) = found {
            info
        } else {
            self.check(context, &known.config).await?;
            let subject = format!("STREAM.CREATE.{name}");
            match api::make(context, &subject, &known.config, &info_subject).await {
                Err(Setback::Refused(cause)) => {
                    let owner = owner(context, &self.subjects[0]).await;
                    return Err(Setback::Refused(format!("{cause}{owner}")));
                }
                made => made?,
            }
        };
        self.check(context, &info["config"]).await?;
        if is_new && known.has_existed {
            context.warn(format!("the stream {name:?} was gone with all in it, and is made again"));
        }
        *lock(&self.known) = Known { config: info["config"].clone(), has_existed: true };
        Ok(info)
    }

    async fn check(&self, context: &Context, config: &Value) -> Result<(), Setback> {
        if let Some(subject) = settings::uncovered(config, &self.subjects, self.role) {
            let (taken, owner) =
                (settings::texts(&config["subjects"]), owner(context, subject).await);
            let detail =
                format!("its `subjects` are {taken:?}, which leaves out {subject:?}{owner}");
            return Err(Setback::Unfit(detail));
        }
        settings::check_stream(config, self.role).map_err(Setback::Unfit)?;
        let Some(asked) = &self.asked else { return Ok(()) };
        settings::check_against(config, asked).map_err(Setback::Unfit)
    }

    /// Limits are how a stream is meant to let go of handled messages, so they are not refused.
    pub(super) fn warn_of_risks(&self, context: &Context) {
        let (name, config) = (&self.name, self.config());
        let detail = if let Some(asked) = &self.asked {
            let names = settings::differences(&config, asked).join(", ");
            (!names.is_empty()).then(|| {
                format!("the stream {name:?} differs from the route in its {names}, and is left as it is")
            })
        } else {
            let risks = settings::risks(&config).join(", ");
            (!risks.is_empty()).then(|| {
                format!(
                    "the stream {name:?} can lose messages before they are handled, by its {risks}; \
                     if that is meant, say so with `stream_with`"
                )
            })
        };
        if let Some(detail) = detail {
            context.report(context.error(BridgeErrorKind::Route, detail));
        }
    }

    /// Sends one message, and waits until it is stored.
    pub(in crate::nats) async fn store(
        &self,
        context: &Context,
        subject: &str,
        headers: HeaderMap,
        payload: Bytes,
    ) -> Result<(), Setback> {
        let (receipts, limit) = (Receipts::new(&self.name), context.options.timeout);
        let send = |headers| context.connection.request(subject, headers, payload.clone(), limit);
        let mut receipt = receipts.read(&send(headers.clone()).await?);
        if let Some(Receipt::IdSpent(_)) = receipt {
            let mut headers = headers;
            headers.insert(NATS_MESSAGE_ID, context.connection.client.new_inbox());
            receipt = receipts.read(&send(headers).await?);
        }
        match receipt {
            Some(Receipt::Stored | Receipt::StoredElsewhere(_)) => Ok(()),
            Some(Receipt::TooLarge(cause)) => Err(Setback::Refused(cause)),
            Some(Receipt::IdSpent(cause) | Receipt::NotStored(cause)) => {
                Err(Setback::Passing(cause))
            }
            None => Err(Setback::Passing("the reply is not from a stream".into())),
        }
    }
}

/// The name of the stream that takes `subject`.
pub(super) async fn taking(context: &Context, subject: &str) -> Result<Option<String>, Setback> {
    let reply = api::call(context, "STREAM.NAMES", &json!({ "subject": subject })).await?;
    Ok(reply["streams"][0].as_str().map(Into::into))
}

/// The end of an error's text, which names the stream that takes `subject` if one can be found.
async fn owner(context: &Context, subject: &str) -> String {
    let name = taking(context, subject).await.ok().flatten();
    name.map(|name| format!("; the stream {name:?} takes {subject:?}")).unwrap_or_default()
}

//! Finding or making a stream, and making sure that it suits a route.

use std::sync::Mutex;

use async_nats::HeaderMap;
use bytes::Bytes;
use serde_json::{Value, json};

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
    subjects: Vec<String>,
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

    /// Refuses a stream that would confirm messages and keep none. `info` is from [`open`](Self::open).
    pub(super) fn check_interest(&self, info: &Value) -> Result<(), Setback> {
        if settings::retention(&info["config"]) != "interest"
            || info["state"]["consumer_count"] != 0
        {
            return Ok(());
        }
        Err(Setback::Unfit(format!(
            "the stream {:?} has no consumer, so by its `retention` \"interest\" it keeps nothing",
            self.name
        )))
    }

    /// Returns the server's account of it. Call it again whenever the stream may have changed or gone.
    pub(in crate::nats) async fn open(&self, context: &Context) -> Result<Value, Setback> {
        let opened = self.find_or_make(context).await;
        opened.map_err(|setback| setback.about(format!("cannot use the stream {:?}", self.name)))
    }

    async fn find_or_make(&self, context: &Context) -> Result<Value, Setback> {
        let (name, known) = (&self.name, lock(&self.known).clone());
        let info_subject = format!("STREAM.INFO.{name}");
        let found = api::find(context, &info_subject).await?;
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
        let risks = settings::risks(&self.config()).join(", ");
        if self.asked.is_none() && !risks.is_empty() {
            let detail = format!(
                "the stream {:?} can lose messages before they are handled, by its {risks}; \
                 if that is meant, say so with `stream_with`",
                self.name
            );
            context.report(context.error(BridgeErrorKind::Route, detail));
        }
    }

    /// Sends one message once, and waits until it is stored.
    pub(in crate::nats) async fn store(
        &self,
        context: &Context,
        subject: &str,
        headers: HeaderMap,
        payload: Bytes,
    ) -> Result<(), Setback> {
        let receipt =
            context.connection.request(subject, headers, payload, context.options.timeout);
        let receipt = receipt.await?;
        if receipt.status.is_some() {
            return Err(Setback::Passing(format!("the stream {:?} does not answer", self.name)));
        }
        api::checked(api::parse(&receipt.payload)?).map(drop)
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

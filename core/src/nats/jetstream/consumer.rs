//! Finding or making a group's durable consumer of one partition, and making sure that it loses nothing.

use std::time::Duration;

use serde_json::{Value, json};

use super::settings::{self, limit, size_limit};
use super::{Stream, api};
use crate::nats::error::Setback;
use crate::nats::link::Context;
use crate::nats::route::Options;

/// The server's default.
const ACK_WAIT: Duration = Duration::from_secs(30);
/// The longest that back-off makes a message wait, unless the consumer's own wait is longer.
const LONGEST_BACKOFF: Duration = Duration::from_mins(10);

#[derive(Clone)]
pub(super) struct Consumer {
    pub(super) name: String,
    /// A server before 2.10 filters only one subject for each consumer.
    subject: String,
    /// As last seen, or at first as wanted. If the consumer is missing, it is made from this.
    config: Value,
    /// When the server made it, which tells it from an earlier one of its name.
    created: Value,
    /// How many deliveries it has made.
    delivered: u64,
    pub(super) unacknowledged: usize,
    pub(super) limits: Limits,
}

#[derive(Clone, Copy)]
pub(super) struct Limits {
    /// These three are for one pull.
    pub(super) messages: usize,
    pub(super) bytes: usize,
    pub(super) expiry: Duration,
    /// How long the server waits, at the least, before it delivers a message again.
    pub(super) ack_wait: Duration,
    /// The same at the most.
    pub(super) longest_wait: Duration,
    pub(super) deliveries: u64,
    has_own_backoff: bool,
}

impl Consumer {
    /// One for each of `subjects`, none of them opened.
    pub(super) fn of_group(options: &Options, group: &str, subjects: Vec<String>) -> Vec<Self> {
        let ack_wait = i64::try_from(options.redeliver_after.as_nanos()).unwrap_or(i64::MAX / 2);
        let consumer = |subject: String| {
            let name = format!("{group}{}", subject[options.subject.len()..].replace('.', "-"));
            let config = json!({
                "durable_name": name,
                "filter_subject": subject,
                "deliver_policy": "all",
                "ack_policy": "explicit",
                "ack_wait": ack_wait,
                // With a limit, messages that wait to come again would in the end hold up the rest.
                "max_ack_pending": -1,
            });
            let limits = Limits::of(&config);
            Self {
                name,
                subject,
                config,
                created: Value::Null,
                delivered: 0,
                unacknowledged: 0,
                limits,
            }
        };
        subjects.into_iter().map(consumer).collect()
    }

    /// The same as it is now. Call it again whenever the consumer may have changed or gone.
    pub(super) async fn open(&self, context: &Context, stream: &Stream) -> Result<Self, Setback> {
        let info_subject = format!("CONSUMER.INFO.{}.{}", stream.name, self.name);
        let about =
            |setback: Setback| setback.about(format!("cannot use the consumer {:?}", self.name));
        let found = api::find_again(context, &info_subject, !self.created.is_null()).await;
        let info = if let Some(info) = found.map_err(about)? {
            info
        } else {
            if !self.created.is_null() {
                stream.open(context).await?;
            }
            self.make(context, stream, &info_subject).await.map_err(about)?
        };
        let config = info["config"].clone();
        self.check(context, &config, &stream.config()).map_err(Setback::Unfit).map_err(about)?;
        Ok(Self {
            limits: Limits::of(&config),
            config,
            created: info["created"].clone(),
            delivered: limit(&info["delivered"], "consumer_seq").unwrap_or(0),
            unacknowledged: settings::count(&info, "num_ack_pending"),
            ..self.clone()
        })
    }

    /// Refuses a consumer of this name that reads something else. Makes nothing.
    pub(super) async fn check_name(
        &self,
        context: &Context,
        stream: &Stream,
    ) -> Result<(), Setback> {
        match api::find(context, &format!("CONSUMER.INFO.{}.{}", stream.name, self.name)).await {
            Ok(Some(info)) => {
                self.check_filter(&info["config"], &stream.config()).map_err(|cause| {
                    Setback::Unfit(format!("cannot use the consumer {:?}: {cause}", self.name))
                })
            }
            _ => Ok(()),
        }
    }

    pub(super) fn is_same_as(&self, earlier: &Self) -> bool {
        self.created == earlier.created
    }

    /// After a restart, an older server gives the time when it saved the consumer, a moment after making it.
    pub(super) fn is_restored_from(&self, earlier: &Self, last_delivery: u64) -> bool {
        let times = moment(&self.created).zip(moment(&earlier.created));
        let is_close = times.is_some_and(|(now, was)| now.0 == was.0 && now.1.abs_diff(was.1) <= 1);
        is_close && self.delivered >= last_delivery
    }

    async fn make(
        &self,
        context: &Context,
        stream: &Stream,
        info_subject: &str,
    ) -> Result<Value, Setback> {
        let Self { name, subject, config, .. } = self;
        let policy = &config["deliver_policy"];
        if policy != "all" {
            // From the start it would repeat what was left out on purpose, and from now it would skip.
            let detail =
                format!("it is gone, and by its `deliver_policy` {policy} would not go on");
            return Err(Setback::Unfit(format!("{detail} where it stopped")));
        }
        let mut request = format!("CONSUMER.CREATE.{}.{name}", stream.name);
        if config["filter_subject"] == **subject {
            request = format!("{request}.{subject}");
        }
        let body = json!({ "stream_name": stream.name, "config": config, "action": "create" });
        let info = api::make(context, &request, &body, info_subject).await?;
        if !self.created.is_null() {
            context.warn(format!(
                "the consumer {name:?} was gone, and is made again; it repeats all that the stream has"
            ));
        }
        Ok(info)
    }

    fn check(&self, context: &Context, config: &Value, stream: &Value) -> Result<(), String> {
        self.check_filter(config, stream)?;
        let deliveries = context.options.dead_letters.as_ref().map(|(_, deliveries)| *deliveries);
        settings::check_consumer(config, stream, deliveries)
    }

    fn check_filter(&self, config: &Value, stream: &Value) -> Result<(), String> {
        let mut read = settings::filters(config);
        if read.is_empty() && !settings::is_copy(stream) && stream["subject_transform"].is_null() {
            read = settings::texts(&stream["subjects"]);
        }
        if read == [&self.subject] {
            return Ok(());
        }
        Err(format!("by its `filter_subject` it reads {read:?}; choose another group"))
    }
}

/// The date of a time in RFC 3339, and its second of that day.
fn moment(time: &Value) -> Option<(&str, u64)> {
    let (date, clock) = time.as_str()?.split_once('T')?;
    let mut parts = clock.get(.."hh:mm:ss".len())?.split(':');
    Some((date, parts.try_fold(0, |sum, part| Some(sum * 60 + part.parse::<u64>().ok()?))?))
}

impl Limits {
    fn of(config: &Value) -> Self {
        let time = |name| limit(config, name).map(Duration::from_nanos);
        let backoff = config["backoff"].as_array().into_iter().flatten().filter_map(Value::as_u64);
        let backoff = backoff.map(Duration::from_nanos);
        let (least_backoff, ack_wait) =
            (backoff.clone().min(), time("ack_wait").unwrap_or(ACK_WAIT));
        Self {
            messages: size_limit(config, "max_batch"),
            bytes: size_limit(config, "max_bytes"),
            expiry: time("max_expires").unwrap_or(Duration::MAX),
            ack_wait: least_backoff.unwrap_or(ack_wait),
            longest_wait: backoff.max().unwrap_or(ack_wait),
            deliveries: limit(config, "max_deliver").unwrap_or(u64::MAX),
            has_own_backoff: least_backoff.is_some(),
        }
    }

    /// How long a message waits after failing in this delivery, unless the server's own wait will do.
    pub(super) fn backoff(&self, delivery: u64) -> Option<Duration> {
        let doubled = self.ack_wait.saturating_mul(1 << delivery.saturating_sub(1).min(31));
        let wait = doubled.min(LONGEST_BACKOFF);
        (wait > self.ack_wait && !self.has_own_backoff).then_some(wait)
    }
}

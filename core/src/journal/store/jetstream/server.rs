//! Blocking calls to the stream of one journal. They run on a runtime of their own, so any thread may make them.

use std::fmt::Display;
use std::sync::mpsc;
use std::thread;
use std::time::{Duration, Instant};

use async_nats::jetstream::context::{GetStreamErrorKind, PublishErrorKind};
use async_nats::jetstream::message::PublishMessage;
use async_nats::jetstream::stream::{
    Config, DiscardPolicy, Info, RawMessageErrorKind, RetentionPolicy, Stream,
};
use async_nats::jetstream::{self, ErrorCode};
use async_nats::{Client, ConnectOptions, RequestErrorKind};
use bytes::Bytes;
use futures::channel::oneshot;
use futures::{StreamExt, TryStreamExt};
use tokio::runtime::{Builder, Handle};

use crate::journal::error::{JournalError, JournalErrorKind, Result};
use crate::nats::parse_addresses;

/// How long a call is tried again, as while a server restarts or a cluster chooses a leader.
const PATIENCE: Duration = Duration::from_secs(30);
const ONE_TRY: Duration = Duration::from_secs(2);
const PAUSE: Duration = Duration::from_millis(100);
/// How long a writer has to say that it is alive.
const PING_LIMIT: Duration = Duration::from_millis(250);
/// How many messages are asked for at once.
pub(super) const WINDOW: u64 = 64;

#[derive(Clone)]
pub(super) struct Server {
    runtime: Handle,
    client: Client,
    context: jetstream::Context,
    stream: Stream<()>,
    pub(super) name: String,
}

/// Ends the runtime when it is dropped.
pub(super) struct Lease(#[expect(dead_code, reason = "only dropped")] oneshot::Sender<()>);

pub(super) enum Pulse {
    Alive,
    /// Its connection has gone.
    Gone,
    Silent,
}

/// Why one try has failed.
enum Setback {
    Passing(String),
    Lasting(String),
}

fn passing(cause: impl Display) -> Setback {
    Setback::Passing(cause.to_string())
}

fn failed(name: &str, cause: impl Display) -> JournalError {
    JournalError::new(
        JournalErrorKind::Store,
        format!("the journal's stream {name:?} cannot be used: {cause}"),
    )
}

fn wait<T: Send + 'static>(
    runtime: &Handle,
    call: impl Future<Output = T> + Send + 'static,
) -> Option<T> {
    let (done, result) = mpsc::sync_channel(1);
    runtime.spawn(async move { done.send(call.await).is_ok() });
    result.recv().ok()
}

impl Server {
    pub(super) fn connect(
        servers: &str,
        options: ConnectOptions,
        name: &str,
    ) -> Result<(Self, Lease)> {
        if name.is_empty()
            || !name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_".contains(&byte))
        {
            return Err(failed(name, "a name has only letters, digits, `-` and `_`"));
        }
        let (servers, options) =
            parse_addresses(servers, options).map_err(|cause| failed(name, cause))?;
        let runtime = Builder::new_current_thread()
            .enable_all()
            .build()
            .map_err(|cause| failed(name, cause))?;
        let ((lease, ended), handle) = (oneshot::channel::<()>(), runtime.handle().clone());
        let thread = thread::Builder::new().name("eventwire journal nats".into());
        crate::support::thread::spawn(thread, move || _ = runtime.block_on(ended))
            .map_err(|cause| failed(name, cause))?;
        let (own, lease) = (name.to_owned(), Lease(lease));
        let connected = wait(&handle.clone(), async move {
            let client = options
                .connect(servers)
                .await
                .map_err(|cause| format!("cannot connect: {cause}"))?;
            let context = jetstream::new(client.clone());
            let stream =
                context.get_stream_no_info(&own).await.map_err(|cause| cause.to_string())?;
            Ok(Self { runtime: handle, client, context, stream, name: own })
        });
        let server = connected.unwrap_or_else(|| Err(String::from("the client has panicked")));
        Ok((server.map_err(|cause| failed(name, cause))?, lease))
    }

    pub(super) fn subject(&self, last: &str) -> String {
        format!("_EVENTWIRE.journal.{}.{last}", self.name)
    }

    fn writer_subject(&self, writer: u64) -> String {
        format!("_EVENTWIRE.writer.{}.{writer:016x}", self.name)
    }

    /// Every call here can be repeated without harm.
    fn call<T: Send + 'static, F>(
        &self,
        patience: Duration,
        attempt: impl Fn(Self) -> F,
    ) -> Result<T>
    where
        F: Future<Output = std::result::Result<T, Setback>> + Send + 'static,
    {
        let began = Instant::now();
        loop {
            let (attempt, limit) = (attempt(self.clone()), ONE_TRY.max(began.elapsed()));
            let tried =
                wait(&self.runtime, async move { tokio::time::timeout(limit, attempt).await });
            match tried
                .and_then(std::result::Result::ok)
                .unwrap_or_else(|| Err(passing("the server does not answer")))
            {
                Ok(answer) => return Ok(answer),
                Err(Setback::Passing(_)) if began.elapsed() < patience => thread::sleep(PAUSE),
                Err(Setback::Passing(cause) | Setback::Lasting(cause)) => {
                    return Err(failed(&self.name, cause));
                }
            }
        }
    }

    /// Finds the stream, or makes it with these `replicas`. Returns how long a message may be.
    pub(super) fn find_stream(&self, replicas: Option<usize>) -> Result<usize> {
        let Info { config, .. } = self.call(PATIENCE, |server| async move {
            let missing = match server.context.get_stream(&server.name).await {
                Ok(stream) => return Ok(stream.cached_info().clone()),
                Err(error) => match error.kind() {
                    GetStreamErrorKind::JetStream(error)
                        if error.error_code() == ErrorCode::STREAM_NOT_FOUND =>
                    {
                        error
                    }
                    _ if error.to_string().contains("jetstream unavailable") => {
                        return Err(Setback::Lasting(error.to_string()));
                    }
                    _ => return Err(passing(error)),
                },
            };
            let config = Config {
                name: server.name.clone(),
                subjects: vec![server.subject("*")],
                num_replicas: replicas.ok_or_else(|| Setback::Lasting(missing.to_string()))?,
                discard: DiscardPolicy::New,
                deny_delete: true,
                ..Config::default()
            };
            let made = server.context.create_stream(config).await;
            made.map(|stream| stream.cached_info().clone()).map_err(|error| match error.kind() {
                jetstream::context::CreateStreamErrorKind::JetStream(cause)
                    if cause.code() != 503 =>
                {
                    Setback::Lasting(error.to_string())
                }
                _ => passing(error),
            })
        })?;
        let mistake = if config.subjects != [self.subject("*")] {
            format!("it must have the one subject {:?}", self.subject("*"))
        } else if config.retention != RetentionPolicy::Limits
            || !config.max_age.is_zero()
            || config.max_messages_per_subject > 0
            // At this limit, servers of version 2.9 drop the oldest messages even with `discard: new`.
            || config.max_bytes > 0
            || (config.max_messages > 0 && config.discard != DiscardPolicy::New)
        {
            "its retention or its limits would drop records; only `max_msgs` with `discard: new` does not".into()
        } else {
            let own = usize::try_from(config.max_message_size).ok().filter(|size| *size > 0);
            return Ok(self.client.server_info().max_payload.min(own.unwrap_or(usize::MAX)));
        };
        Err(failed(&self.name, mistake))
    }

    /// The sequences of its first message and its last.
    pub(super) fn span(&self) -> Result<(u64, u64)> {
        let info = self.call(PATIENCE, |server| async move {
            server.stream.get_info().await.map_err(passing)
        })?;
        Ok((info.state.first_sequence, info.state.last_sequence))
    }

    async fn fetch(&self, sequence: u64) -> std::result::Result<Option<Bytes>, Setback> {
        match self.stream.get_raw_message(sequence).await {
            Ok(message) => Ok(Some(message.payload)),
            Err(error) if error.kind() == RawMessageErrorKind::NoMessageFound => Ok(None),
            Err(error) => Err(passing(error)),
        }
    }

    /// `None` for each that is not there.
    pub(super) fn messages(&self, first: u64, last: u64) -> Result<Vec<Option<Bytes>>> {
        self.call(PATIENCE, |server| async move {
            futures::stream::iter(first..=last)
                .map(|sequence| server.fetch(sequence))
                .buffered(usize::MAX)
                .try_collect()
                .await
        })
    }

    async fn fetch_last(
        &self,
        subject: &str,
    ) -> std::result::Result<Option<(u64, Bytes)>, Setback> {
        match self.stream.get_last_raw_message_by_subject(&self.subject(subject)).await {
            Ok(message) => Ok(Some((message.sequence, message.payload))),
            Err(error) if error.kind() == RawMessageErrorKind::NoMessageFound => Ok(None),
            Err(error) => Err(passing(error)),
        }
    }

    /// The last message whose subject ends in `subject`, and its sequence.
    pub(super) fn last(&self, subject: &'static str) -> Result<Option<(u64, Bytes)>> {
        self.call(PATIENCE, |server| async move { server.fetch_last(subject).await })
    }

    /// Stores `payload` as the message after the sequence `after`. Returns `false` if that is another.
    pub(super) fn publish(
        &self,
        subject: &'static str,
        payload: &Bytes,
        after: u64,
        is_patient: bool,
    ) -> Result<bool> {
        self.call(if is_patient { PATIENCE } else { Duration::ZERO }, |server| {
            let payload = payload.clone();
            async move {
                let message =
                    PublishMessage::build().payload(payload.clone()).expected_last_sequence(after);
                let sent = server
                    .context
                    .send_publish(server.subject(subject), message)
                    .await
                    .map_err(passing)?;
                let Err(error) = sent.await else { return Ok(true) };
                match error.kind() {
                    // An earlier try may have been stored, and its answer lost.
                    PublishErrorKind::WrongLastSequence => match server.fetch(after + 1).await? {
                        Some(stored) => Ok(stored == payload),
                        None if server
                            .stream
                            .get_info()
                            .await
                            .map_err(passing)?
                            .state
                            .last_sequence
                            == after =>
                        {
                            Err(passing(error))
                        }
                        None => Ok(false),
                    },
                    PublishErrorKind::Other if error.to_string().contains("exceeded") => {
                        Err(Setback::Lasting(error.to_string()))
                    }
                    _ => Err(passing(error)),
                }
            }
        })
    }

    /// Drops the messages before `sequence`.
    pub(super) fn purge(&self, sequence: u64) -> Result {
        self.call(PATIENCE, |server| async move {
            server.stream.purge().sequence(sequence).await.map(drop).map_err(passing)
        })
    }

    pub(super) fn ping(&self, writer: u64) -> Pulse {
        let (client, subject) = (self.client.clone(), self.writer_subject(writer));
        let asked = async move {
            tokio::time::timeout(PING_LIMIT, client.request(subject, Bytes::new())).await
        };
        match wait(&self.runtime, asked) {
            Some(Ok(Ok(_))) => Pulse::Alive,
            Some(Ok(Err(error))) if error.kind() == RequestErrorKind::NoResponders => Pulse::Gone,
            _ => Pulse::Silent,
        }
    }

    /// Tells `writer` to look at the stream.
    pub(super) fn alert(&self, writer: u64) {
        let (client, subject) = (self.client.clone(), self.writer_subject(writer));
        self.runtime.spawn(async move { client.publish(subject, Bytes::new()).await });
    }

    /// Answers the pings for `writer` from now on. After an alert, `look` is shown the last message.
    pub(super) fn answer_pings(
        &self,
        writer: u64,
        look: impl Fn(&[u8]) + Send + 'static,
    ) -> Result {
        let mut pings = self.call(PATIENCE, |server| async move {
            server.client.subscribe(server.writer_subject(writer)).await.map_err(passing)
        })?;
        let server = self.clone();
        self.runtime.spawn(async move {
            while let Some(ping) = pings.next().await {
                match ping.reply {
                    Some(reply) => drop(server.client.publish(reply, Bytes::new()).await),
                    None => server
                        .fetch_last("*")
                        .await
                        .iter()
                        .flatten()
                        .for_each(|(_, last)| look(last)),
                }
            }
        });
        Ok(())
    }
}

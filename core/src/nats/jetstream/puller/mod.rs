//! Holding a bounded number of messages from the consumers of a link, and keeping them from timing out.
//!
//! Each partition has at most one pull open, and goes round these states:
//!
//! ```text
//! Queued --room--> Pulling --filled, or expired--> Queued
//!                  Pulling --silence, or trouble--> Resting --> Reopening --> Queued, or Resting again
//! ```
//!
//! What is held and what the open pulls may still bring stay within the route's window and backlog.
//! All of it happens while [`Puller::during`] or another of its futures is polled.

mod ending;

use std::collections::VecDeque;
use std::future::poll_fn;
use std::pin::pin;
use std::sync::Arc;
use std::task::{self, Poll};
use std::time::Duration;

use async_nats::message::OutboundMessage;
use async_nats::{Client, Message, Subject};
use futures::future::BoxFuture;
use futures::stream::FuturesUnordered;
use futures::{SinkExt, StreamExt};
use tokio::time::{Instant, Interval, MissedTickBehavior};

use super::Stream;
use super::consumer::{Consumer, Limits};
use super::delivery::{Delivery, Word};
use super::pull::{Forecast, Kind, Load, Pull, SUBJECTS};
use crate::nats::connection::Need;
use crate::nats::error::Setback;
use crate::nats::link::Context;
use crate::nats::subject::serial_of;
use crate::nats::subscribers::Subscribers;

const SHORTEST_TICK: Duration = Duration::from_millis(5);
const LONGEST_TICK: Duration = Duration::from_millis(500);
const FIRST_REST: Duration = Duration::from_millis(100);
const LONGEST_REST: Duration = Duration::from_secs(5);
const MOST_REOPENING: usize = 8;

pub(super) struct Puller {
    context: Context,
    stream: Arc<Stream>,
    client: Client,
    partitions: Vec<Partition>,
    arrivals: Subscribers,
    /// In the order of arrival. One that is settled stays until all before it are.
    pub(super) held: VecDeque<Delivery>,
    /// What is held, and what the open pulls may still bring.
    load: Load,
    /// Partitions that wait for room to pull.
    queue: VecDeque<usize>,
    reopening: FuturesUnordered<BoxFuture<'static, (usize, Result<Consumer, Setback>)>>,
    outbox: VecDeque<OutboundMessage>,
    ticks: Interval,
    last_progress: Instant,
    failure: Option<Setback>,
}

struct Partition {
    consumer: Consumer,
    state: State,
    forecast: Forecast,
    requests: Subject,
    /// A pull's replies go to this and its serial number.
    inbox: String,
    serial: u64,
    last_delivery: u64,
    /// Deliveries have been counted from the start again, as by another consumer of the same name.
    seems_replaced: bool,
    next_rest: Duration,
    last_settled: Option<Subject>,
}

enum State {
    Queued,
    Pulling(Pull),
    /// Until then. A pull that is in doubt keeps its room, as its messages may only be slow to come.
    Resting(Instant, Load),
    Reopening(Load),
}

/// What a link must be allowed, to pull from `consumers` into subjects below `inbox`.
pub(super) fn needs(stream: &str, consumers: &[Consumer], inbox: &str) -> Vec<Need> {
    let publishing = consumers.iter().flat_map(|Consumer { name, .. }| {
        [
            format!("$JS.API.CONSUMER.MSG.NEXT.{stream}.{name}"),
            format!("$JS.ACK.{stream}.{name}.>"),
            format!("$JS.ACK.*.*.{stream}.{name}.>"),
        ]
    });
    publishing.map(Need::Publish).chain([Need::Subscribe(format!("{inbox}.>"), None)]).collect()
}

impl Puller {
    pub(super) async fn open(
        context: &Context,
        stream: Arc<Stream>,
        consumers: Vec<Consumer>,
        inbox: &str,
    ) -> Result<Self, Setback> {
        let client = context.connection.client.clone();
        let (mut partitions, mut arrivals) = (Vec::new(), Subscribers::default());
        for (index, consumer) in consumers.into_iter().enumerate() {
            let inbox = format!("{inbox}.{index}");
            arrivals.push(context.subscribe(format!("{inbox}.*"), None).await?);
            partitions.push(Partition {
                state: State::Queued,
                forecast: Forecast::new(&client, consumer.unacknowledged > 0),
                requests: format!("$JS.API.CONSUMER.MSG.NEXT.{}.{}", stream.name, consumer.name)
                    .into(),
                consumer,
                inbox,
                serial: 0,
                last_delivery: 0,
                seems_replaced: false,
                next_rest: Duration::ZERO,
                last_settled: None,
            });
        }
        context.confirm().await?;
        Ok(Self {
            context: context.clone(),
            stream,
            client,
            queue: (0..partitions.len()).collect(),
            ticks: ticks(&partitions),
            partitions,
            arrivals,
            held: VecDeque::new(),
            load: Load::default(),
            reopening: FuturesUnordered::new(),
            outbox: VecDeque::new(),
            last_progress: Instant::now(),
            failure: None,
        })
    }

    pub(super) fn limits(&self, index: usize) -> &Limits {
        &self.partitions[self.held[index].partition].consumer.limits
    }

    pub(super) fn consumer_name(&self, index: usize) -> &str {
        &self.partitions[self.held[index].partition].consumer.name
    }

    pub(super) async fn during<T>(&mut self, work: impl Future<Output = T>) -> T {
        let mut work = pin!(work);
        poll_fn(|task| {
            let poll = work.as_mut().poll(task);
            if poll.is_pending() {
                self.advance(task);
            }
            poll
        })
        .await
    }

    /// Waits until a message is held, or `false` if none will be any more.
    pub(super) async fn wait(&mut self) -> bool {
        poll_fn(|task| {
            self.advance(task);
            let is_ready = !self.held.is_empty() || self.has_stopped_pulling();
            if is_ready { Poll::Ready(!self.held.is_empty()) } else { Poll::Pending }
        })
        .await
    }

    /// Says the last word on a held message, or with `None` leaves it to time out.
    pub(super) fn settle(&mut self, index: usize, word: Option<Word>) {
        let delivery = &mut self.held[index];
        delivery.is_settled = true;
        let partition = &mut self.partitions[delivery.partition];
        let wait = match word {
            None => Some(partition.consumer.limits.longest_wait),
            Some(Word::ComeAgainAfter(wait)) => Some(wait),
            Some(_) => None,
        };
        if let Some(wait) = wait {
            partition.forecast.expect_again(delivery.message.length, wait);
        }
        if let Some((subject, word)) = delivery.message.reply.take().zip(word) {
            partition.last_settled = Some(subject.clone());
            self.outbox.push_back(outbound(subject, word));
        }
    }

    /// Frees the room of settled messages, which shifts the indices of the rest.
    pub(super) fn release(&mut self) {
        while let Some(delivery) = self.held.pop_front_if(|delivery| delivery.is_settled) {
            self.load -= Load { messages: 1, bytes: delivery.message.length };
        }
    }

    /// Takes in what has happened, and sends what is due. `task` is woken when there is more.
    pub(super) fn advance(&mut self, task: &mut task::Context<'_>) {
        while let Poll::Ready(Some((index, message))) = self.arrivals.poll_next(task) {
            self.receive(index, message);
        }
        // A tick can begin a reopening, and the end of one brings a tick.
        loop {
            while let Poll::Ready(Some((index, opened))) = self.reopening.poll_next_unpin(task) {
                self.reopened(index, opened);
            }
            if self.ticks.poll_tick(task).is_pending() {
                break;
            }
            self.tick();
        }
        self.pull();
        let _wakes_the_task = self.poll_outbox(task);
    }

    fn is_stopping(&self) -> bool {
        self.failure.is_some() || self.context.stop.is_cancelled()
    }

    fn has_stopped_pulling(&self) -> bool {
        let is_open = |partition: &Partition| matches!(partition.state, State::Pulling(_));
        self.is_stopping() && (self.arrivals.have_ended() || !self.partitions.iter().any(is_open))
    }

    fn receive(&mut self, index: usize, message: Message) {
        let partition = &mut self.partitions[index];
        let is_status = message.reply.is_none() && message.status.is_some();
        if is_status {
            let State::Pulling(pull) = &mut partition.state else { return };
            if serial_of(&message.subject) != Some(partition.serial) {
                return;
            }
            let Some(unused) = pull.note_end(&message) else {
                return self.end_pull(index, Some(&message));
            };
            self.load -= unused;
        } else if let Some(mut delivery) = Delivery::new(message, index) {
            partition.seems_replaced |= delivery.serial <= partition.last_delivery;
            partition.last_delivery = delivery.serial;
            delivery.is_from_successor = partition.seems_replaced;
            self.load += Load { messages: 1, bytes: delivery.message.length };
            if let State::Pulling(pull) = &mut partition.state {
                self.load -= pull.note(&delivery);
            }
            self.held.push_back(delivery);
        }
        if matches!(&partition.state, State::Pulling(pull) if pull.is_complete()) {
            self.end_pull(index, None);
        }
    }

    fn end_pull(&mut self, index: usize, trouble: Option<&Message>) {
        let partition = &mut self.partitions[index];
        let State::Pulling(pull) = &partition.state else { return };
        partition.forecast.learn(pull, &partition.consumer.limits);
        self.load -= pull.left;
        match trouble {
            None if !partition.seems_replaced => {
                (partition.state, partition.next_rest) = (State::Queued, Duration::ZERO);
                return self.queue.push_back(index);
            }
            // A new leader or a new limit needs no report, unless reopening does not help.
            Some(Message { status: Some(status), description, .. })
                if partition.next_rest > FIRST_REST =>
            {
                let (name, cause) =
                    (&partition.consumer.name, description.as_deref().unwrap_or_default());
                self.context
                    .warn(format!("trying again: the consumer {name:?} answers {status} {cause}"));
            }
            _ => {}
        }
        partition.rest(Load::default());
        self.ticks.reset_immediately();
    }

    /// The most that may be held and pulled.
    fn room(&self) -> Load {
        let options = &self.context.options;
        Load { messages: options.window.max(self.partitions.len()), bytes: options.backlog }
    }

    fn plan(&self, index: usize) -> Pull {
        let (room, count) = (self.room(), self.partitions.len());
        // Open pulls take half of the room, so that the next messages come while others are handled.
        let share = Load {
            messages: (room.messages / 2 / count).max(1),
            bytes: (room.bytes / 2 / count).max(SUBJECTS),
        };
        let Partition { forecast, consumer, .. } = &self.partitions[index];
        forecast.plan(share, &consumer.limits, &self.client)
    }

    fn pull(&mut self) {
        while let Some(&index) = self.queue.front()
            && !self.is_stopping()
        {
            let (pull, room, mut load) = (self.plan(index), self.room(), self.load);
            load += pull.left;
            let is_large = |each: &Partition| matches!(&each.state, State::Pulling(pull) if pull.kind != Kind::ByBytes);
            // However small the backlog, one message must get through.
            let is_clear = || self.held.is_empty() && !self.partitions.iter().any(is_large);
            let needs_clearing = load.bytes > room.bytes || pull.kind == Kind::Alone;
            if load.messages > room.messages || (needs_clearing && !is_clear()) {
                return;
            }
            self.queue.pop_front();
            self.begin(index, pull);
        }
    }

    fn begin(&mut self, index: usize, pull: Pull) {
        self.load += pull.left;
        let partition = &mut self.partitions[index];
        partition.serial += 1;
        self.outbox.push_back(OutboundMessage {
            subject: partition.requests.clone(),
            reply: Some(format!("{}.{}", partition.inbox, partition.serial).into()),
            payload: pull.request(),
            headers: None,
        });
        partition.state = State::Pulling(pull);
    }

    fn tick(&mut self) {
        let (now, is_stopping) = (Instant::now(), self.is_stopping());
        for (index, partition) in self.partitions.iter_mut().enumerate() {
            if let State::Pulling(Pull { overdue, left, .. }) = partition.state
                && overdue <= now
            {
                partition.rest(left);
            }
            if let State::Resting(end, load) = partition.state
                && end <= now
                && !is_stopping
                && self.reopening.len() < MOST_REOPENING
            {
                partition.state = State::Reopening(load);
                let (consumer, context) = (partition.consumer.clone(), self.context.clone());
                let stream = self.stream.clone();
                let open = async move { (index, consumer.open(&context, &stream).await) };
                self.reopening.push(Box::pin(open));
            }
        }
        // While the client takes nothing more, progress would only pile up.
        let is_due = now >= self.last_progress + shortest_ack_wait(&self.partitions) / 4;
        if is_due && self.outbox.len() <= self.context.options.window {
            self.last_progress = now;
            let subjects = self.held.iter().filter_map(|delivery| delivery.message.reply.clone());
            self.outbox.extend(subjects.map(|subject| outbound(subject, Word::InProgress)));
        }
    }

    fn reopened(&mut self, index: usize, opened: Result<Consumer, Setback>) {
        let partition = &mut self.partitions[index];
        if let State::Reopening(load) = partition.state {
            self.load -= load;
        }
        match opened {
            Ok(consumer) => {
                let is_restored = !partition.seems_replaced
                    && consumer.is_restored_from(&partition.consumer, partition.last_delivery);
                let is_new = !(is_restored || consumer.is_same_as(&partition.consumer));
                for delivery in self.held.iter_mut().filter(|delivery| delivery.partition == index)
                {
                    // In a new stream, the numbers of an old delivery would stand for another message.
                    if !std::mem::take(&mut delivery.is_from_successor) && is_new {
                        delivery.message.reply = None;
                    }
                }
                if is_new && !partition.seems_replaced {
                    partition.last_delivery = 0;
                }
                partition.seems_replaced = false;
                (partition.consumer, partition.state) = (consumer, State::Queued);
                self.queue.push_back(index);
            }
            Err(Setback::Passing(cause)) => {
                self.context.warn(format!("trying again: {cause}"));
                partition.rest(Load::default());
            }
            Err(lasting) => {
                partition.rest(Load::default());
                self.failure.get_or_insert(lasting);
            }
        }
        // Others may wait for their turn, and the consumer's `ack_wait` may have changed.
        self.ticks = ticks(&self.partitions);
    }

    fn poll_outbox(&mut self, task: &mut task::Context<'_>) -> Poll<()> {
        while !self.outbox.is_empty() {
            if std::task::ready!(self.client.poll_ready_unpin(task)).is_err() {
                // The connection has ended, which stops the link.
                self.outbox.clear();
            } else if let Some(message) = self.outbox.pop_front() {
                let _comes_again_if_lost = self.client.start_send_unpin(message);
            }
        }
        Poll::Ready(())
    }
}

impl Partition {
    fn rest(&mut self, load: Load) {
        self.state = State::Resting(Instant::now() + self.next_rest, load);
        self.next_rest = (self.next_rest * 2).clamp(FIRST_REST, LONGEST_REST);
    }
}

fn outbound(subject: Subject, word: Word) -> OutboundMessage {
    OutboundMessage { subject, reply: None, payload: word.payload(), headers: None }
}

fn shortest_ack_wait(partitions: &[Partition]) -> Duration {
    partitions.iter().map(|partition| partition.consumer.limits.ack_wait).min().unwrap_or_default()
}

/// The first is at once.
fn ticks(partitions: &[Partition]) -> Interval {
    let period = (shortest_ack_wait(partitions) / 8).clamp(SHORTEST_TICK, LONGEST_TICK);
    let mut ticks = tokio::time::interval(period);
    ticks.set_missed_tick_behavior(MissedTickBehavior::Delay);
    ticks
}

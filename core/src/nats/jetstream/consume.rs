//! Firing the messages of a stream, and acknowledging what the wiring has handled.
//!
//! A wiring counts its failures and drops, but does not say whose event each began with. So messages are
//! fired in batches, and a batch comes again if anything went wrong meanwhile. A message that has come
//! before is fired alone, so that it cannot take others down with it again.

use std::future::poll_fn;
use std::pin::pin;
use std::sync::Arc;
use std::task::Poll;

use futures::future::join_all;
use tokio::time::Instant;

use super::consumer::Consumer;
use super::dead_letters::DeadLetters;
use super::delivery::Word;
use super::pace::Pace;
use super::puller::{self, Puller};
use super::turns::{Turn, Turns};
use super::{Role, Stream};
use crate::event::Fireable;
use crate::nats::connection::{Connection, Need};
use crate::nats::envelope::Opener;
use crate::nats::error::Setback;
use crate::nats::link::Context;
use crate::nats::{BridgeError, BridgeErrorKind, Link, Portable, Route};
use crate::wiring::{DeliveryErrorKind, Handle, HasInput, Wiring};

struct Receiver<W: Wiring, E> {
    context: Context,
    wiring: Handle<W>,
    opener: Opener<E>,
    puller: Puller,
    stream: Arc<Stream>,
    dead_letters: Option<DeadLetters>,
    turns: Turns,
    pace: Pace,
}

/// The numbers are indices of held messages.
#[derive(Default)]
struct Batch {
    /// How many have been dealt with, from the first on.
    taken: usize,
    fired: Vec<usize>,
    /// Those that are to be dead letters.
    given_up: Vec<(usize, BridgeError)>,
    /// No more may join it.
    is_closed: bool,
    /// Other links have been asked to keep out of the wiring.
    is_trial: bool,
}

pub(in crate::nats) async fn open<W, E>(
    connection: &Connection,
    wiring: &Handle<W>,
    route: &Route<E>,
    name: &str,
) -> Result<Link, Setback>
where
    W: Wiring + HasInput<E>,
    E: Fireable + Portable,
{
    let (options, inbox) = (&route.options, connection.client.new_inbox());
    let no_group = || Setback::Unfit("to receive from a stream, set a `group`".into());
    let group = options.group.as_ref().ok_or_else(no_group)?;
    let mut consumers = Consumer::of_group(options, group, options.subjects_received());
    let mut needs = puller::needs(name, &consumers, &inbox);
    needs.extend(options.dead_letters.iter().map(|(subject, _)| Need::Publish(subject.clone())));
    let watch = connection.watch(needs);
    let context = Context::new(connection, options, watch, Some(wiring.closing()));

    let stream = Arc::new(Stream::of_route(options, name, Role::Receive));
    if let Err(setback) = stream.open(&context).await {
        // A group that is taken is the nearer cause.
        if matches!(setback, Setback::Unfit(_)) {
            consumers[0].check_name(&context, &stream).await?;
        }
        return Err(setback);
    }
    let dead_letters = DeadLetters::open(&context, &stream).await;
    let dead_letters = dead_letters.map_err(|setback| setback.about("cannot keep dead letters"))?;
    for consumer in &mut consumers {
        *consumer = consumer.open(&context, &stream).await?;
    }
    let puller = Puller::open(&context, stream.clone(), consumers, &inbox).await?;
    stream.warn_of_risks(&context);

    let (wiring, opener) = (wiring.clone(), Opener::new(&route.versions));
    let (turns, pace) = (Turns::of(wiring.monitor()), Pace::new(options.window));
    Ok(Link::spawn(context, |context| {
        Receiver { context, wiring, opener, puller, stream, dead_letters, turns, pace }.run()
    }))
}

impl<W: Wiring + HasInput<E>, E: Fireable + Portable> Receiver<W, E> {
    async fn run(mut self) -> Result<(), Setback> {
        while self.puller.wait().await
            && !self.wiring.closing().is_cancelled()
            && !self.context.is_cut_off()
        {
            let is_taking_more = self.deliver().await;
            self.puller.release();
            if !is_taking_more {
                break;
            }
        }
        self.context.stop.cancel();
        self.puller.stop_pulling().await;
        self.puller.gather_repeats().await;
        self.give_back();
        self.puller.close().await
    }

    /// Whether a held message is given up if it fails now. Then no other link may fire meanwhile.
    fn is_on_trial(&self, index: usize) -> bool {
        self.dead_letters
            .as_ref()
            .is_some_and(|dead| self.puller.held[index].number >= dead.deliveries)
    }

    /// Deals with the next batch. Returns `false` if the wiring takes no more.
    async fn deliver(&mut self) -> bool {
        let is_trial = self.is_on_trial(0);
        let turn = self.puller.during(self.turns.take(is_trial)).await;
        let (monitor, start) = (self.wiring.monitor(), Instant::now());
        let (mishaps, failures) = (monitor.mishaps(), monitor.failure_count());
        let (mut batch, mut is_open) = (Batch { is_trial, ..Batch::default() }, true);
        let outcome = loop {
            while is_open && self.may_join(&batch) {
                is_open = self.fire_next(&mut batch).await;
            }
            batch.is_closed |= !is_open;
            if let Some(outcome) = self.catch_up(&batch).await {
                break outcome;
            }
        };
        self.pace.learn(batch.taken, start.elapsed());
        let is_handled = outcome.is_ok() && monitor.mishaps() == mishaps;
        if is_handled && self.context.connection.has_ended() && !batch.fired.is_empty() {
            let detail = "handled, but not acknowledged before the connection ended";
            let error = self.context.error(BridgeErrorKind::Unhandled, detail);
            self.context.report(error.times(batch.fired.len()));
        } else if is_handled {
            for &index in &batch.fired {
                self.puller.settle(index, Some(Word::Done));
                self.context.record(Ok(()));
            }
        } else if !batch.fired.is_empty() {
            let failure =
                monitor.recent_failures().pop().filter(|_| monitor.failure_count() > failures);
            let cause = failure.or(outcome.err()).map(|failure| failure.to_string());
            let cause = cause.unwrap_or_else(|| "a mailbox dropped an event".into());
            is_open &= !self.wiring.closing().is_cancelled();
            self.blame(&mut batch, &cause, is_open, &turn);
        }
        drop(turn);
        self.give_up(batch.given_up).await;
        is_open
    }

    fn may_join(&self, batch: &Batch) -> bool {
        let next = self.puller.held.get(batch.taken);
        !batch.is_closed
            && next.is_some_and(|next| next.is_first() || batch.fired.is_empty())
            && (batch.is_trial || !self.is_on_trial(batch.taken))
    }

    /// Returns `false` if the wiring takes no more.
    async fn fire_next(&mut self, batch: &mut Batch) -> bool {
        let (index, context) = (batch.taken, &self.context);
        let (message, is_first) =
            (&self.puller.held[index].message, self.puller.held[index].is_first());
        let opened = if let Some(opened) = self.opener.open_now(message) {
            opened
        } else {
            let message = message.clone();
            self.puller.during(self.opener.open(context, &message)).await
        };
        let fired = match opened {
            Ok(event) => match self.puller.during(self.wiring.fire(event)).await {
                Err(refusal) if refusal.kind() == DeliveryErrorKind::Closed => return false,
                fired => fired.map_err(|cause| context.error(BridgeErrorKind::Unhandled, cause)),
            },
            Err(error) => Err(error),
        };
        batch.taken += 1;
        batch.is_closed = (fired.is_ok() && !is_first) || batch.taken >= self.pace.batch;
        match fired {
            Ok(()) => batch.fired.push(index),
            Err(error) => self.fail(batch, index, error),
        }
        true
    }

    /// `None` means that the rest of a backlog has arrived first, and can join the batch.
    async fn catch_up(&mut self, batch: &Batch) -> Option<Result<(), crate::reactor::Failure>> {
        let Some(&last) = batch.fired.last() else { return Some(Ok(())) };
        let (has_followers, wiring) = (self.puller.held[last].has_followers, self.wiring.clone());
        let mut caught_up = pin!(wiring.caught_up());
        poll_fn(|task| {
            if let Poll::Ready(outcome) = caught_up.as_mut().poll(task) {
                return Poll::Ready(Some(outcome));
            }
            self.puller.advance(task);
            if has_followers && self.may_join(batch) { Poll::Ready(None) } else { Poll::Pending }
        })
        .await
    }

    /// For a batch in which something went wrong. If the wiring has ended, it is given back with the rest.
    fn blame(&mut self, batch: &mut Batch, cause: &str, is_open: bool, turn: &Turn) {
        if let [only] = batch.fired[..] {
            let error = self.context.error(BridgeErrorKind::Unhandled, cause);
            if turn.is_undisturbed() {
                return self.fail(batch, only, error);
            }
            return self.come_again(only, error);
        }
        let detail = format!("not acknowledged, as this happened meanwhile: {cause}");
        self.context.report(
            self.context.error(BridgeErrorKind::Unhandled, detail).times(batch.fired.len()),
        );
        if is_open {
            batch.fired.iter().for_each(|&index| self.puller.settle(index, None));
        }
    }

    /// For a message that has failed by itself. It is reported at once, as its batch may take long.
    fn fail(&mut self, batch: &mut Batch, index: usize, error: BridgeError) {
        // Another layout may yet find a receiver that has been upgraded. Bad bytes will not.
        let is_hopeless = error.kind() == BridgeErrorKind::Codec;
        if self.is_on_trial(index) || (is_hopeless && self.dead_letters.is_some()) {
            batch.given_up.push((index, error));
        } else if is_hopeless {
            self.puller.settle(index, Some(Word::Never));
            self.context.report(error);
        } else {
            self.come_again(index, error);
        }
    }

    async fn give_up(&mut self, given_up: Vec<(usize, BridgeError)>) {
        let Some(dead) = self.dead_letters.as_ref().filter(|_| !given_up.is_empty()) else {
            return;
        };
        let write = |(index, error): &(usize, BridgeError)| {
            let origin = format!("{}.{}", self.stream.name, self.puller.consumer_name(*index));
            dead.write(&self.context, &origin, &self.puller.held[*index], error.detail())
        };
        let letters: Vec<_> = given_up.iter().map(write).collect();
        let (context, subject) = (&self.context.clone(), dead.subject.clone());
        let store = async {
            let stored =
                join_all(letters.into_iter().map(|letter| dead.store(context, letter))).await;
            if stored.iter().any(Result::is_err)
                && let Err(cause) = dead.reopen(context).await
            {
                context.warn(cause);
            }
            stored
        };
        let stored = self.puller.during(store).await;
        for ((index, error), stored) in given_up.into_iter().zip(stored) {
            if let Err(cause) = stored {
                context.warn(cause.about("cannot keep a dead letter"));
                self.come_again(index, error);
            } else {
                self.puller.settle(index, Some(Word::Never));
                let detail = format!("put on {subject:?}: {}", error.detail());
                context.report(context.error(BridgeErrorKind::GivenUp, detail));
            }
        }
    }

    fn come_again(&mut self, index: usize, error: BridgeError) {
        let wait = self.puller.limits(index).backoff(self.puller.held[index].number);
        self.report_if_last(index, error.detail());
        self.puller.settle(index, wait.map(Word::ComeAgainAfter));
        self.context.report(error);
    }

    /// Lets the next receiver have at once, and in order, what the wiring did not take.
    fn give_back(&mut self) {
        for index in 0..self.puller.held.len() {
            if !self.puller.held[index].is_settled {
                self.report_if_last(index, "the wiring has shut down");
                self.puller.settle(index, Some(Word::ComeAgain));
            }
        }
    }

    fn report_if_last(&self, index: usize, cause: &str) {
        let most = self.puller.limits(index).deliveries;
        if self.puller.held[index].number >= most {
            let detail = format!("it will not come again, by the `max_deliver` of {most}: {cause}");
            self.context.report(self.context.error(BridgeErrorKind::GivenUp, detail));
        }
    }
}

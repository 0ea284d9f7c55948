//! A request to every shard, and the replies to it.
//!
//! It travels as any other request does, but its responder can be forked. Each responder fills one
//! place in the list of replies, and a fork's place is just before the place that it was forked from.
//! So the list is in the order of delivery if the original is delivered last, also when a fork is
//! forked again further on.

use std::sync::Arc;

use super::message::{Cloner, Request};
use super::reply::{self, Origin};
use super::{Answer, Askable, NoReply, Question, Responder};
use crate::support::shim::Lock;

/// The parcel of a request from outside to every shard, and the future of the replies.
pub(crate) fn question<E: Askable>(
    request: E,
    cloner: Cloner<E>,
) -> (Request<E>, Answer<Vec<E::Reply>>) {
    let (responder, answer) = channel(Origin::Outside);
    ((Some(Question::new(request, responder)), cloner), answer)
}

/// A responder that can be forked. The answer has the replies of all forks, or the first error.
pub(crate) fn channel<T: Send + 'static>(origin: Origin) -> (Responder<T>, Answer<Vec<T>>) {
    let (asker, answer) = reply::channel(origin);
    let places = vec![Place { reply: None, previous: None }];
    let replies = Arc::new(Lock::new(Some(Replies { places, missing: 1, asker })));
    (Responder::gathering(Share { replies, place: 0 }, origin), answer)
}

/// One responder's claim on a place in the list.
pub(super) struct Share<T> {
    replies: Arc<dyn Gather<T>>,
    place: usize,
}

impl<T> Share<T> {
    /// Runs no code of the user's.
    pub(super) fn fork(&self) -> Self {
        Self { replies: self.replies.clone(), place: self.replies.insert_before(self.place) }
    }

    /// Takes `result`. If there is none, the place is left out of the list.
    pub(super) fn fill(self, result: &mut Option<Result<T, NoReply>>) {
        self.replies.fill(self.place, result);
    }
}

/// Hides the `Responder<Vec<T>>`, or the type of a responder would contain ever deeper ones.
trait Gather<T>: Send + Sync {
    fn insert_before(&self, place: usize) -> usize;
    fn fill(&self, place: usize, result: &mut Option<Result<T, NoReply>>);
}

struct Replies<T> {
    /// Linked from the last, which has the index 0, to the first.
    places: Vec<Place<T>>,
    missing: usize,
    asker: Responder<Vec<T>>,
}

struct Place<T> {
    reply: Option<T>,
    previous: Option<usize>,
}

/// `None` once the asker has been told.
impl<T: Send> Gather<T> for Lock<Option<Replies<T>>> {
    fn insert_before(&self, place: usize) -> usize {
        let Some(Replies { places, missing, .. }) = &mut *self.lock() else { return place };
        let new = places.len();
        let previous = places[place].previous.replace(new);
        places.push(Place { reply: None, previous });
        *missing += 1;
        new
    }

    // Replies are dropped, and the asker is woken, only after the lock is released.
    fn fill(&self, place: usize, result: &mut Option<Result<T, NoReply>>) {
        let mut state = self.lock();
        let Some(replies) = &mut *state else { return };
        let outcome = result.take().transpose().map(|reply| replies.places[place].reply = reply);
        replies.missing -= 1;
        let finished = state.take_if(|replies| replies.missing == 0 || outcome.is_err());
        drop(state);
        if let Some(Replies { mut places, mut asker, .. }) = finished {
            asker.finish(outcome.map(|()| in_order(&mut places)));
        }
    }
}

fn in_order<T>(places: &mut [Place<T>]) -> Vec<T> {
    let (mut replies, mut next) = (Vec::with_capacity(places.len()), Some(0));
    while let Some(place) = next {
        replies.extend(places[place].reply.take());
        next = places[place].previous;
    }
    replies.reverse();
    replies
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::time::Clock;

    fn fork(responder: &Responder<u8>) -> Responder<u8> {
        responder.fork().expect("it gathers")
    }

    #[test]
    fn replies_are_in_the_order_of_delivery_whenever_they_come() {
        let (last, mut answer) = channel(Origin::Outside);
        let (second, third) = (fork(&last), fork(&last));
        let first = fork(&second);
        for (responder, reply) in [(last, 4), (first, 1), (third, 3)] {
            responder.send(reply);
            assert!(answer.take(None).is_none());
        }
        second.send(2);
        assert_eq!(answer.take(None).unwrap().unwrap(), [1, 2, 3, 4]);
    }

    #[test]
    fn a_dropped_fork_fails_the_asker_without_waiting_for_the_others() {
        let (last, mut answer) = channel(Origin::Outside);
        drop(fork(&last));
        assert!(answer.take(None).unwrap().is_err());
        fork(&last).send(1);
        last.send(2);
    }

    #[test]
    fn a_responder_that_abstains_leaves_no_gap() {
        let (last, mut answer) = channel(Origin::Outside);
        fork(&last).send(1);
        last.abstain();
        assert_eq!(answer.take(None).unwrap().unwrap(), [1]);
    }

    #[test]
    fn a_reply_that_was_put_off_takes_its_place() {
        let (last, mut answer) = channel(Origin::Reactor);
        let (later, put_off) = Responder::channel();
        let late = put_off.forward(fork(&last), &Clock::manual()).unwrap();
        last.send(2);
        assert!(late.is_owed_to_a_reactor());
        later.send(1);
        assert_eq!(answer.take(None).unwrap().unwrap(), [1, 2]);
    }

    #[test]
    fn a_plain_responder_cannot_be_forked_even_when_its_asker_has_gone() {
        let (responder, answer) = Responder::<u8>::channel();
        assert!(responder.fork().is_none() && !responder.is_gathering());
        drop(answer);
        assert!(responder.fork().is_none() && !responder.is_gathering());
    }
}

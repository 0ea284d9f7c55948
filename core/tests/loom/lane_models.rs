//! A sender's lane: its ring, its two bells, and how it is parked and closed. A lost wake-up shows as a
//! deadlock, and a slot that both ends touch as a race.

use std::future::poll_fn;
use std::iter;
use std::sync::Arc;
use std::task::Waker;

use loom::future::block_on;
use loom::thread;

use crate::mailbox::{AnyLane, Gate, Lane, Refill, Wanted};
use crate::mailbox_models::{pair, receive, receive_all};
use crate::presence::Presence;
use crate::senders::Senders;
use crate::{model, spawn};

/// Waits for room. Returns whether the mailbox took it.
fn fire(lane: &mut Lane<u8>, item: u8) -> bool {
    block_on(poll_fn(|task| lane.poll_room(Wanted::Slot, Some(task.waker()))));
    lane.push(&mut Some(item)).is_ok()
}

#[test]
fn a_sleeping_receiver_and_a_sender_with_a_full_lane_always_wake_each_other() {
    model(|| {
        let (mailbox, mut inbox) = pair(1);
        let mut lane = Lane::open(mailbox);
        let sender = thread::spawn(move || assert!((1..=3).all(|item| fire(&mut lane, item))));
        assert_eq!([(); 3].map(|()| receive(&mut inbox)), [1, 2, 3].map(Some));
        sender.join().unwrap();
    });
}

#[test]
fn a_chunk_is_written_again_only_after_it_has_been_read() {
    model(|| {
        let (mailbox, mut inbox) = pair(8);
        let mut lane = Lane::open(mailbox);
        assert!((1..=3).all(|item| fire(&mut lane, item)));
        let sender = thread::spawn(move || assert!((4..=6).all(|item| fire(&mut lane, item))));
        assert_eq!([(); 6].map(|()| receive(&mut inbox)), [1, 2, 3, 4, 5, 6].map(Some));
        sender.join().unwrap();
    });
}

#[test]
fn an_event_in_the_queue_overtakes_none_in_a_lane() {
    model(|| {
        let (mailbox, mut inbox) = pair(4);
        let mut lane = Lane::open(mailbox.clone());
        let sender = spawn(&mailbox, move |mailbox| {
            assert!(fire(&mut lane, 1) && fire(&mut lane, 2) && mailbox.offer(|| 3));
            mailbox.finish();
        });
        assert_eq!(receive_all(&mut inbox), [1, 2, 3]);
        sender.join().unwrap();
    });
}

#[test]
fn two_lanes_each_keep_their_order_and_outlive_their_senders() {
    model(|| {
        let (mailbox, mut inbox) = pair(2);
        let senders = [10, 20].map(|first| {
            let mut lane = Lane::open(mailbox.clone());
            thread::spawn(move || assert!(fire(&mut lane, first) && fire(&mut lane, first + 1)))
        });
        let mut received = [(); 4].map(|()| receive(&mut inbox).unwrap());
        received.sort_by_key(|item| item / 10);
        assert_eq!(received, [10, 11, 20, 21]);
        for sender in senders {
            sender.join().unwrap();
        }
    });
}

#[test]
fn a_lane_is_either_retired_or_taken_over_by_the_next_sender() {
    model(|| {
        let (mailbox, mut inbox) = pair(1);
        let sender = thread::spawn(move || {
            assert!((1..=2).all(|item| fire(&mut Lane::open(mailbox.clone()), item)));
        });
        assert_eq!([(); 2].map(|()| receive(&mut inbox)), [1, 2].map(Some));
        sender.join().unwrap();
    });
}

#[test]
fn a_receiver_that_has_watched_its_lane_is_woken_once_it_sleeps() {
    model(|| {
        let (mailbox, mut inbox) = pair(2);
        let mut lane = Lane::open(mailbox);
        assert!(fire(&mut lane, 1));
        assert_eq!(receive(&mut inbox), Some(1));
        let sender = thread::spawn(move || assert!(fire(&mut lane, 2)));
        // Watching lets the sender do without a fence of its own.
        if inbox.refill_or_watch(Waker::noop()) == Refill::Empty {
            inbox.watch_lanes();
        }
        assert_eq!(receive(&mut inbox), Some(2));
        sender.join().unwrap();
    });
}

#[test]
fn closing_frees_the_sender_and_each_event_is_left_over_or_rejected() {
    model(|| {
        let (mailbox, mut inbox) = pair(1);
        let mut lane = Lane::open(mailbox);
        let sender = thread::spawn(move || (1..=3).filter(|&item| fire(&mut lane, item)).count());
        assert_eq!(receive(&mut inbox), Some(1));
        let left = inbox.close().count();
        assert_eq!(1 + left, sender.join().unwrap());
    });
}

#[test]
fn a_shutdown_stops_the_receiver_only_after_every_event_of_a_live_sender() {
    model(|| {
        let (mailbox, mut inbox) = pair(2);
        let (mut lane, senders) = (Lane::open(mailbox.clone()), Senders::new());
        let presence = Presence::new(senders.try_enter());
        let leave = move |senders: &Senders| {
            if senders.leave() {
                mailbox.finish();
            }
        };
        let shared = Arc::new((senders, presence, leave));
        let sender = spawn(&shared, move |(senders, presence, leave)| {
            let accepted = (1..=2).filter(|&item| {
                let is_accepted = presence.begin_send() && fire(&mut lane, item);
                if presence.end_send() {
                    leave(senders);
                }
                is_accepted
            });
            accepted.collect::<Vec<_>>()
        });
        let closer = spawn(&shared, |(senders, presence, leave)| {
            assert!(senders.begin_closing());
            (0..=Presence::close(iter::once(presence))).for_each(|_| leave(senders));
        });
        assert_eq!(receive_all(&mut inbox), sender.join().unwrap());
        closer.join().unwrap();
    });
}

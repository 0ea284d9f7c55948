//! The mailbox's wake-up and close protocol. A lost wake-up shows as a deadlock.

use std::future::poll_fn;
use std::task::Poll;

use loom::future::block_on;
use loom::sync::Arc;

use crate::mailbox::{Activity, Bounds, Gate, Inbox, Mailbox, Refill, Ticket};
use crate::support::overflow::Overflow;
use crate::{model, spawn};

const ONE_SLOT: Bounds = Bounds { capacity: 1, feedback_limit: 1, overflow: Overflow::Wait };

fn pair(activity: Option<&Arc<Activity>>) -> (Arc<Mailbox<u8>>, Inbox<u8>) {
    let mailbox = Arc::new(Mailbox::new(ONE_SLOT, activity.cloned()));
    (mailbox.clone(), Inbox::new(mailbox))
}

/// The next event, or `None` when told to stop.
fn receive(inbox: &mut Inbox<u8>, mut fell_asleep: impl FnMut()) -> Option<u8> {
    block_on(poll_fn(|task| {
        if let Some(item) = inbox.pop() {
            return Poll::Ready(Some(item));
        }
        match inbox.refill(Some(task.waker())) {
            Refill::Batch(_) | Refill::Stop => return Poll::Ready(inbox.pop()),
            Refill::FellAsleep => fell_asleep(),
            Refill::Empty => {}
        }
        Poll::Pending
    }))
}

fn receive_all(inbox: &mut Inbox<u8>) -> Vec<u8> {
    std::iter::from_fn(|| receive(inbox, || {})).collect()
}

fn wait(mailbox: &Mailbox<u8>, ticket: Ticket) {
    block_on(poll_fn(|task| mailbox.poll_turn(ticket, Some(task.waker()))));
}

/// Sends as a reactor does. Returns whether the mailbox took it.
fn emit(mailbox: &Mailbox<u8>, item: u8) -> bool {
    mailbox.push(item).map(|debt| debt.map(|ticket| wait(mailbox, ticket))).is_ok()
}

#[test]
fn a_sleeping_receiver_and_a_waiting_sender_always_wake_each_other() {
    model(|| {
        let (mailbox, mut inbox) = pair(None);
        let sender = spawn(&mailbox, |mailbox| {
            assert!((1..=3).all(|item| emit(mailbox, item)));
            mailbox.stop();
        });
        assert_eq!(receive_all(&mut inbox), [1, 2, 3]);
        sender.join().unwrap();
    });
}

#[test]
fn two_senders_share_one_slot() {
    model(|| {
        let (mailbox, mut inbox) = pair(None);
        let reactor = spawn(&mailbox, |mailbox| assert!(emit(mailbox, 1)));
        let outsider = spawn(&mailbox, |mailbox| {
            wait(mailbox, mailbox.reserve());
            mailbox.commit(2).unwrap();
        });
        let received = [(); 2].map(|()| receive(&mut inbox, || {}).unwrap());
        assert!(matches!(received, [1, 2] | [2, 1]));
        reactor.join().unwrap();
        outsider.join().unwrap();
    });
}

#[test]
fn a_cancelled_reservation_passes_its_slot_on() {
    model(|| {
        let (mailbox, mut inbox) = pair(None);
        mailbox.offer(1, |item| item).unwrap();
        let [first, second] = [(); 2].map(|()| mailbox.reserve());
        let quitter = spawn(&mailbox, move |mailbox| mailbox.cancel(first));
        let stayer = spawn(&mailbox, move |mailbox| {
            wait(mailbox, second);
            mailbox.commit(2).unwrap();
            mailbox.stop();
        });
        assert_eq!(receive_all(&mut inbox), [1, 2]);
        quitter.join().unwrap();
        stayer.join().unwrap();
    });
}

#[test]
fn closing_frees_every_sender_and_returns_all_that_was_taken() {
    model(|| {
        let (mailbox, mut inbox) = pair(None);
        let reactor =
            spawn(&mailbox, |mailbox| (1..=2).filter(|&item| emit(mailbox, item)).count());
        let outsider = spawn(&mailbox, |mailbox| {
            wait(mailbox, mailbox.reserve());
            usize::from(mailbox.commit(3).is_ok())
        });
        let left = inbox.close().0.count();
        assert_eq!(left, reactor.join().unwrap() + outsider.join().unwrap());
    });
}

#[test]
fn a_shutdown_stops_the_receiver_only_after_every_accepted_input() {
    fn leave(activity: &Activity, mailbox: &Mailbox<u8>) {
        if activity.leave() {
            mailbox.stop();
        }
    }

    model(|| {
        let activity = Arc::new(Activity::new());
        let (mailbox, mut inbox) = pair(Some(&activity));
        let shared = Arc::new((activity, mailbox));
        let sender = spawn(&shared, |(activity, mailbox)| {
            let quick = mailbox.offer(1, |item| item).is_ok();
            wait(mailbox, mailbox.reserve());
            let slow = activity.try_enter();
            if slow {
                mailbox.commit(2).unwrap();
                leave(activity, mailbox);
            }
            usize::from(quick) + usize::from(slow)
        });
        let closer = spawn(&shared, |(activity, mailbox)| {
            assert!(activity.begin_closing());
            mailbox.refuse_inputs();
            leave(activity, mailbox);
        });
        let (activity, mailbox) = &*shared;
        let handled =
            std::iter::from_fn(|| receive(&mut inbox, || leave(activity, mailbox))).count();
        assert_eq!(handled, sender.join().unwrap());
        closer.join().unwrap();
    });
}

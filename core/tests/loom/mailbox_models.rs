//! The mailbox's wake-up and close protocol. A lost wake-up shows as a deadlock.

use std::future::poll_fn;
use std::sync::Arc;
use std::task::Poll;

use loom::future::block_on;

use crate::mailbox::{Bounds, Gate, Inbox, Mailbox, Refill, Ticket, Wanted};
use crate::senders::Senders;
use crate::support::overflow::Overflow;
use crate::{model, spawn};

pub(crate) fn pair(capacity: usize) -> (Arc<Mailbox<u8>>, Inbox<u8>) {
    let bounds = Bounds { capacity, feedback_limit: 1, overflow: Overflow::Wait };
    let mailbox = Arc::new(Mailbox::new(bounds));
    (mailbox.clone(), Inbox::new(mailbox))
}

/// The next event, or `None` when nothing more will be sent.
pub(crate) fn receive(inbox: &mut Inbox<u8>) -> Option<u8> {
    block_on(poll_fn(|task| {
        if inbox.left() == 0 && inbox.refill(Some(task.waker())) == Refill::Empty {
            return Poll::Pending;
        }
        Poll::Ready(inbox.pop())
    }))
}

pub(crate) fn receive_all(inbox: &mut Inbox<u8>) -> Vec<u8> {
    std::iter::from_fn(|| receive(inbox)).collect()
}

fn wait(mailbox: &Mailbox<u8>, ticket: Ticket) {
    block_on(poll_fn(|task| mailbox.poll_turn(ticket, Some(task.waker()))));
}

/// Sends as a reactor does. Returns whether the mailbox took it.
fn emit(mailbox: &Mailbox<u8>, item: u8) -> bool {
    let pushed = mailbox.push(&mut Some(item));
    if pushed == Ok(true) {
        wait(mailbox, mailbox.join(Wanted::Capacity));
    }
    pushed.is_ok()
}

#[test]
fn a_sleeping_receiver_and_a_waiting_sender_always_wake_each_other() {
    model(|| {
        let (mailbox, mut inbox) = pair(1);
        let sender = spawn(&mailbox, |mailbox| {
            assert!((1..=3).all(|item| emit(mailbox, item)));
            mailbox.finish();
        });
        assert_eq!(receive_all(&mut inbox), [1, 2, 3]);
        sender.join().unwrap();
    });
}

#[test]
fn two_senders_share_one_slot() {
    model(|| {
        let (mailbox, mut inbox) = pair(1);
        let reactor = spawn(&mailbox, |mailbox| assert!(emit(mailbox, 1)));
        let outsider = spawn(&mailbox, |mailbox| {
            wait(mailbox, mailbox.join(Wanted::Slot));
            mailbox.commit(&mut Some(2)).unwrap();
        });
        let received = [(); 2].map(|()| receive(&mut inbox).unwrap());
        assert!(matches!(received, [1, 2] | [2, 1]));
        reactor.join().unwrap();
        outsider.join().unwrap();
    });
}

#[test]
fn a_cancelled_reservation_passes_its_slot_on() {
    model(|| {
        let (mailbox, mut inbox) = pair(1);
        assert!(mailbox.offer(|| 1));
        let [first, second] = [(); 2].map(|()| mailbox.join(Wanted::Slot));
        let quitter = spawn(&mailbox, move |mailbox| mailbox.cancel(first));
        let stayer = spawn(&mailbox, move |mailbox| {
            wait(mailbox, second);
            mailbox.commit(&mut Some(2)).unwrap();
            mailbox.finish();
        });
        assert_eq!(receive_all(&mut inbox), [1, 2]);
        quitter.join().unwrap();
        stayer.join().unwrap();
    });
}

#[test]
fn closing_frees_every_sender_and_returns_all_that_was_taken() {
    model(|| {
        let (mailbox, mut inbox) = pair(1);
        let reactor =
            spawn(&mailbox, |mailbox| (1..=2).filter(|&item| emit(mailbox, item)).count());
        let outsider = spawn(&mailbox, |mailbox| {
            wait(mailbox, mailbox.join(Wanted::Slot));
            usize::from(mailbox.commit(&mut Some(3)).is_ok())
        });
        let left = inbox.close().count();
        assert_eq!(left, reactor.join().unwrap() + outsider.join().unwrap());
    });
}

#[test]
fn a_sender_gets_the_slot_of_an_event_that_is_taken_in_the_middle_of_a_batch() {
    model(|| {
        let (mailbox, mut inbox) = pair(2);
        assert!(mailbox.offer(|| 1) && mailbox.offer(|| 2));
        let sender = spawn(&mailbox, |mailbox| {
            wait(mailbox, mailbox.join(Wanted::Slot));
            mailbox.commit(&mut Some(3)).unwrap();
        });
        assert_eq!(receive(&mut inbox), Some(1));
        sender.join().unwrap();
        assert!(!mailbox.offer(|| 4));
    });
}

#[test]
fn a_shutdown_stops_the_receiver_only_after_every_accepted_input() {
    fn leave(senders: &Senders, mailbox: &Mailbox<u8>) {
        if senders.leave() {
            mailbox.finish();
        }
    }

    model(|| {
        let (mailbox, mut inbox) = pair(1);
        let shared = Arc::new((Senders::new(), mailbox));
        let sender = spawn(&shared, |(senders, mailbox)| {
            let quick = mailbox.offer(|| 1);
            wait(mailbox, mailbox.join(Wanted::Slot));
            let slow = senders.try_enter();
            if slow {
                mailbox.commit(&mut Some(2)).unwrap();
                leave(senders, mailbox);
            }
            usize::from(quick) + usize::from(slow)
        });
        let closer = spawn(&shared, |(senders, mailbox)| {
            assert!(senders.begin_closing());
            mailbox.refuse_inputs();
            leave(senders, mailbox);
        });
        assert_eq!(receive_all(&mut inbox).len(), sender.join().unwrap());
        closer.join().unwrap();
    });
}

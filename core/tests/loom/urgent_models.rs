//! A receiver with a second mailbox for urgent events. A lost wake-up shows as a deadlock.

use std::future::poll_fn;
use std::sync::Arc;
use std::task::Poll;

use loom::future::block_on;

use crate::mailbox::{Bounds, Gate, Inbox, Mailbox, Refill, Wanted};
use crate::support::overflow::Overflow;
use crate::{model, spawn};

fn pair() -> (Arc<Mailbox<u8>>, Inbox<u8>) {
    let bounds = Bounds { capacity: 1, feedback_limit: 1, overflow: Overflow::Wait };
    let mailbox = Arc::new(Mailbox::with_urgent(bounds));
    (mailbox.clone(), Inbox::new(mailbox))
}

/// Takes the next event as a task does.
fn receive(inbox: &mut Inbox<u8>) -> u8 {
    let urgent = inbox.mailbox().urgent().clone();
    block_on(poll_fn(|task| {
        let waker = task.waker();
        if inbox.left() + urgent.look(waker) == 0
            && urgent.listen(waker) == 0
            && inbox.refill(Some(waker)) != Refill::Batch
        {
            return Poll::Pending;
        }
        Poll::Ready(urgent.pop().or_else(|| inbox.pop()).unwrap())
    }))
}

/// Sends as a reactor does. Returns whether the mailbox took it.
fn emit_urgent(mailbox: &Mailbox<u8>, item: u8) -> bool {
    let urgent = mailbox.urgent();
    let pushed = urgent.push_urgent(&mut Some(item), false);
    if pushed == Ok(true) {
        let ticket = urgent.join(Wanted::Capacity);
        block_on(poll_fn(|task| urgent.poll_turn(ticket, Some(task.waker()))));
    }
    pushed.is_ok()
}

#[test]
fn a_receiver_and_a_sender_of_urgent_events_always_wake_each_other() {
    model(|| {
        let (mailbox, mut inbox) = pair();
        let sender =
            spawn(&mailbox, |mailbox| assert!((1..=3).all(|item| emit_urgent(mailbox, item))));
        assert_eq!([(); 3].map(|()| receive(&mut inbox)), [1, 2, 3]);
        sender.join().unwrap();
    });
}

#[test]
fn later_mail_never_overtakes_an_urgent_event() {
    model(|| {
        let (mailbox, mut inbox) = pair();
        let sender = spawn(&mailbox, |mailbox| {
            assert!(mailbox.urgent().offer(|| 1) && mailbox.offer(|| 2));
        });
        assert_eq!([(); 2].map(|()| receive(&mut inbox)), [1, 2]);
        sender.join().unwrap();
    });
}

#[test]
fn closing_frees_the_sender_and_returns_the_urgent_events_that_were_taken() {
    model(|| {
        let (mailbox, mut inbox) = pair();
        let sender =
            spawn(&mailbox, |mailbox| (1..=2).filter(|&item| emit_urgent(mailbox, item)).count());
        let left = inbox.close().count();
        assert_eq!(left, sender.join().unwrap());
    });
}

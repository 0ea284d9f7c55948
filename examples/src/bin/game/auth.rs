//! Authentication, as a wiring that knows nothing of the game.

use std::collections::HashMap;
use std::io;

use eventwire::net::{Closed, ConnectionId, Received, Transmit};
use eventwire::prelude::*;

use crate::limiter::Limiter;
use crate::protocol::{Login, Notice, Refusal, Request};

const LOGINS_PER_SECOND: u32 = 3;

pub trait Accounts: Send + 'static {
    fn verify(&mut self, name: &str, password: &str) -> io::Result<bool>;
}

/// Enough for bots. A store for people would keep hashes of their passwords.
impl Accounts for HashMap<&'static str, &'static str> {
    fn verify(&mut self, name: &str, password: &str) -> io::Result<bool> {
        Ok(self.get(name) == Some(&password))
    }
}

#[derive(Event)]
pub struct Admitted {
    #[event(key)]
    pub connection: ConnectionId,
    pub name: String,
}

#[wiring(
    inputs(Received<Login>, Closed<Request>),
    outputs(Admitted, Transmit<Notice>, #[receives_from(check)] Closed<Request>),
    capacity = |auth| auth.capacity,
)]
pub struct Auth<A: Accounts> {
    #[config]
    capacity: usize,
    #[receives_from(inputs)]
    limiter: Limiter<Login>,
    #[receives_from(limiter)]
    check: check::Check<A>,
}

impl<A: Accounts> Auth<A> {
    pub fn new(accounts: A, capacity: usize) -> Self {
        Self { capacity, limiter: Limiter::new(LOGINS_PER_SECOND), check: check::Check(accounts) }
    }
}

#[reactor(emits(Admitted, Closed<Request>, Transmit<Notice>))]
mod check {
    use super::{Accounts, Admitted, Closed, Login, Notice, Received, Refusal, Request, Transmit};

    #[state]
    pub struct Check<A: Accounts>(pub A);

    #[on]
    fn login<A: Accounts>(check: &mut Check<A>, received: Received<Login>, cx: &mut Cx) {
        let Received(connection, Login { name, password }) = received;
        let refuse = |why| Transmit::to(connection, Notice::Refused(why));
        match check.0.verify(&name, &password) {
            Ok(true) => cx.emit(Admitted { connection, name }),
            Ok(false) => cx.emit(refuse(Refusal::WrongPassword)),
            Err(_) => cx.emit(refuse(Refusal::AccountsUnavailable)),
        }
    }

    #[on]
    fn closed<A: Accounts>(_: &Check<A>, closed: Closed<Request>, cx: &mut Cx) {
        cx.emit(closed);
    }
}

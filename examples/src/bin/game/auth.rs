//! Authentication, as a wiring that knows nothing of the game.

use std::collections::HashMap;
use std::io;

use eventwire::prelude::*;

use crate::client::{ConnectionId, Login, Notice, ToClient};
use crate::limiter::Limiter;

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

#[wiring(inputs(Login), outputs(Admitted, ToClient), capacity = |auth| auth.capacity)]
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

#[reactor(emits(Admitted, ToClient))]
mod check {
    use super::{Accounts, Admitted, Login, Notice, ToClient};

    #[state]
    pub struct Check<A: Accounts>(pub A);

    #[on]
    fn login<A: Accounts>(check: &mut Check<A>, login: Login, cx: &mut Cx) {
        let Login { connection, name, password } = login;
        match check.0.verify(&name, &password) {
            Ok(true) => cx.emit(Admitted { connection, name }),
            Ok(false) => cx.emit(ToClient(connection, Notice::Refused("wrong name or password"))),
            Err(_) => cx.emit(ToClient(connection, Notice::Refused("accounts are unavailable"))),
        }
    }
}

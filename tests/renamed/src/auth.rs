//! A wiring that a library ships, with its reactors and the event between them kept to itself.

use wire::prelude::*;

/// A user who wants in.
#[derive(Event, Clone, Debug)]
pub struct Login(#[event(key)] pub u32);

/// One who may come in, as each with an even number may.
#[derive(Event, Clone, Debug, PartialEq, Eq)]
pub struct Admitted(pub u32);

/// The user for whom the check fails.
pub const UNREADABLE: u32 = 13;

#[derive(Event)]
struct Checked(u32);

#[reactor(emits(Checked))]
mod check {
    use super::{Checked, Login, UNREADABLE};

    #[state]
    #[derive(Debug, Default)]
    pub(super) struct Check;

    #[on]
    fn login(_: &Check, Login(user): Login, cx: &mut Cx) -> std::io::Result<()> {
        if user == UNREADABLE {
            return Err(std::io::Error::other("unreadable"));
        }
        if user.is_multiple_of(2) {
            cx.emit(Checked(user));
        }
        Ok(())
    }
}

#[reactor(emits(Admitted))]
mod grant {
    use super::{Admitted, Checked};

    #[state]
    #[derive(Debug, Default)]
    pub(super) struct Grant(pub(super) u32);

    #[on]
    fn checked(grant: &mut Grant, Checked(user): Checked, cx: &mut Cx) {
        grant.0 += 1;
        cx.emit(Admitted(user));
    }
}

/// Turns logins into admissions.
#[wiring(inputs(Login), outputs(Admitted))]
#[derive(Debug, Default)]
pub struct Auth {
    check: check::Check,
    grant: grant::Grant,
}

impl Auth {
    /// How many users it has admitted.
    #[must_use]
    pub const fn admitted(&self) -> u32 {
        self.grant.0
    }
}

//! What has gone wrong among entities, until the host's driver puts it on record.

use crate::event::name::TypeName;
use crate::reactor::driver::TurnedAway;
use crate::reactor::failure::Fault;
use crate::reactor::host::Parent;

pub(super) enum Report {
    Failed {
        fault: Box<Fault>,
        is_fatal: bool,
    },
    /// It is counted as a loss, and is no failure of the wiring's.
    Lost {
        event: &'static TypeName,
        reason: Option<TurnedAway>,
        /// What its asker is told, if it is a request.
        refusal: Option<Box<Fault>>,
    },
}

impl Report {
    pub(super) const fn unhandled(event: &'static TypeName) -> Self {
        Self::Lost { event, reason: None, refusal: None }
    }

    /// Names the entity, if anybody will read that.
    pub(super) fn name_key(&mut self, spell: impl FnOnce() -> Option<String>) {
        if let Self::Failed { fault, .. } | Self::Lost { refusal: Some(fault), .. } = self {
            fault.key = spell();
        }
    }

    /// An asker is told only when the loss is on record.
    pub(super) fn pass_on(self, reactor: &str, parent: &mut dyn Parent) {
        match self {
            Self::Failed { fault, is_fatal } => parent.fail(*fault, is_fatal),
            Self::Lost { event, reason, refusal } => {
                parent.lose(event, reason);
                if let Some(refusal) = refusal {
                    refusal.report(reactor, |_| ());
                }
            }
        }
    }
}

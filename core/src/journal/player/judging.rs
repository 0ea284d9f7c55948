//! What to make of a record that has failed, or has not done what it did when it was written.

use super::{Purpose, Run};
use crate::journal::boundary::JournalWiring;
use crate::journal::error::{JournalError, JournalErrorKind, Result};
use crate::journal::format::{Effect, Entry, Outcome, What};
use crate::journal::outputs::Outputs;
use crate::journal::record::Record;

impl<W: JournalWiring> Run<W> {
    /// `effect` is what it has done now.
    #[cold]
    pub(super) fn judge(&mut self, position: u64, entry: Entry<'_>, effect: Effect) -> Result {
        if let Some(failure) = self.machine.failure() {
            let advice = match self.purpose {
                Purpose::Replay => String::new(),
                Purpose::Recovery if self.waiting_since < position => format!(
                    "; mend the handler, or `skip` the record that led to this. A handler has been waiting, so that may \
                     be any from {} on; try each in a replay",
                    self.waiting_since
                ),
                Purpose::Recovery if entry.what == What::Tick || !entry.what.can_be_skipped() => {
                    "; mend the handler, or `skip` the earlier record that led to this".into()
                }
                Purpose::Recovery => {
                    format!("; mend the handler, or leave the record out with `skip({position})`")
                }
            };
            return Err(JournalError::failed(failure, &advice));
        }
        // What a mended build makes of it is not muted until the next record, as none of that has left.
        if entry.effect.outcome == Outcome::Fatal {
            (self.needs_snapshot, self.machine.reply) = (true, None);
            return Ok(());
        }
        let outputs: Vec<_> = self
            .machine
            .outputs()
            .iter()
            .take(8)
            .map(|output| format!("`{}`", W::Outputs::name(output)))
            .collect();
        let has_reply = self.machine.reply.is_some();
        self.machine.mute();
        if position < self.lenient_until || !self.translation.can_compare {
            self.report.changed += 1;
            return Ok(());
        }
        if self.journal.allows_divergence {
            self.report.diverged.get_or_insert(position);
            self.needs_snapshot = true;
            return Ok(());
        }
        let difference = match (entry.effect.outcome, effect.outcome) {
            (Outcome::Supervised, Outcome::Handled) => {
                "a reactor failed then, and none does now".into()
            }
            (Outcome::Handled, Outcome::Supervised) => self
                .machine
                .wiring
                .monitor()
                .recent_failures()
                .pop()
                .map(|failure| format!("now {failure}"))
                .unwrap_or_default(),
            _ if effect == entry.effect => "its timer, source or work is not there".into(),
            _ if !outputs.is_empty() => {
                format!("its outputs differ, and are now {}", outputs.join(", "))
            }
            _ if has_reply => "its reply differs, or its outputs are missing".into(),
            _ => "its outputs are missing".into(),
        };
        let context = (&*self.machine.catalog, &self.translation, self.machine.reading.date);
        let text = format!(
            "record {position} ({}) does not do what it did when it was written: {difference}. A handler has changed, or \
             depends on something outside the journal, such as the real clock or the order of a `HashMap`",
            Record::new(position, entry, context, false).title(),
        );
        Err(JournalError::at(JournalErrorKind::Diverged, position, text))
    }
}

//! Writing the checks' messages in the user's names.

use super::{Graph, Mention, Role};
use crate::event::spec::EventSpec;
use crate::support::text::Text;

/// The longest message, in bytes. A cycle through 100 reactors takes about half of it.
pub(super) const LONGEST: usize = 16_384;

pub(super) struct Report<'a> {
    graph: &'a Graph,
    pub(super) text: Text<LONGEST>,
}

impl<'a> Report<'a> {
    pub(super) const fn new(graph: &'a Graph) -> Self {
        Self { graph, text: Text::new() }
    }

    /// Starts another problem.
    pub(super) const fn problem(&mut self, words: &str) -> &mut Self {
        if !self.text.is_empty() {
            self.text.push("\nalso: ");
        }
        self.say(words)
    }

    /// Starts the line that says what to do.
    pub(super) const fn help(&mut self, words: &str) -> &mut Self {
        self.say("\nhelp: ").say(words)
    }

    pub(super) const fn say(&mut self, words: &str) -> &mut Self {
        self.text.push(words);
        self
    }

    pub(super) const fn code(&mut self, name: &str) -> &mut Self {
        self.say("`").say(name).say("`")
    }

    pub(super) const fn event(&mut self, event: &EventSpec) -> &mut Self {
        self.within("", event, "")
    }

    /// Writes `before`, the event and `after` as one piece of code.
    pub(super) const fn within(
        &mut self,
        before: &str,
        event: &EventSpec,
        after: &str,
    ) -> &mut Self {
        let qualified = self.has_namesake(event);
        self.say("`").say(before);
        event.name.write(&mut self.text, qualified);
        self.say(after).say("`")
    }

    /// Writes a field and its reactor, as they stand in the struct.
    pub(super) const fn field(&mut self, field: usize) -> &mut Self {
        let field = &self.graph.declaration.fields[field];
        let (open, close) = if field.sharded { (": Vec<", ">`") } else { (": ", "`") };
        self.say("`").say(field.name).say(open).say(field.reactor.name).say(close)
    }

    /// Writes a clause such as "which `books: Book` emits".
    pub(super) const fn source(&mut self, mention: &Mention) -> &mut Self {
        let wiring = self.graph.declaration.name;
        match mention.role {
            Role::Sender(field) if mention.event.request => {
                self.say("which ").field(field).say(" asks")
            }
            Role::Sender(field) => self.say("which ").field(field).say(" emits"),
            _ => self.say("which is an input of ").code(wiring),
        };
        if let Some(whole) = mention.whole {
            self.say(" as a variant of ").event(whole);
        }
        self
    }

    /// Lists everything that receives `event`.
    pub(super) const fn consumers(&mut self, event: &EventSpec) -> &mut Self {
        let plan = self.graph.plan(event.name.id);
        let mut left = plan.handlers + plan.output.is_some() as usize;
        let mut mentions = self.graph.mentions_of(event.name.id);
        while left > 0 {
            let Some((_, mention)) = mentions.next() else { break };
            match mention.role {
                Role::Handler(field, handler) => {
                    if handler.every_shard && self.graph.declaration.fields[field].sharded {
                        self.say("every shard of ");
                    }
                    self.field(field)
                }
                Role::Output(_) => self.say("the subscribers of `outputs(..)`"),
                _ => continue,
            };
            left -= 1;
            self.say(match left {
                0 => "",
                1 => " and ",
                _ => ", ",
            });
        }
        self
    }

    /// Whether the wiring has another event that is spelt the same without module paths.
    const fn has_namesake(&self, event: &EventSpec) -> bool {
        let name = event.name.short();
        let mut mentions = self.graph.mentions;
        while let [Mention { event: other, .. }, rest @ ..] = mentions {
            if other.name.id != event.name.id
                && other.name.short().as_str().eq_ignore_ascii_case(name.as_str())
            {
                return true;
            }
            mentions = rest;
        }
        false
    }
}

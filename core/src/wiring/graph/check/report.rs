//! Writing the checks' messages in the user's names.

use crate::event::spec::EventSpec;
use crate::support::text::Text;
use crate::wiring::graph::{Graph, Mention, ROOT, Role};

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

    /// Writes the path of a field and its type, as that stands in the struct.
    pub(super) const fn field(&mut self, field: usize) -> &mut Self {
        let spec = &self.graph.fields[field].spec;
        let wrappers = [
            (spec.optional, "Option<"),
            (spec.sharded, "Vec<"),
            (spec.is_per_key(), "Entities<_, "),
        ];
        self.say("`").path(field).say(": ");
        let (mut at, mut open) = (0, 0);
        while at < wrappers.len() {
            if let (true, wrapper) = wrappers[at] {
                self.say(wrapper);
                open += 1;
            }
            at += 1;
        }
        self.say(spec.type_name()).say(">>>".split_at(open).0).say("`")
    }

    pub(super) const fn path(&mut self, field: usize) -> &mut Self {
        let field = &self.graph.fields[field];
        if field.parent != ROOT {
            self.path(field.parent).say(".");
        }
        self.say(field.spec.name)
    }

    /// Writes the entry of a `#[receives_from(..)]` that lets what is `sent` into the field `top`, or for
    /// [`ROOT`] into an output. It names the event if others might come in with it.
    pub(super) const fn entry(&mut self, sent: &Mention, top: usize) -> &mut Self {
        let fields = self.graph.fields;
        let sender = match sent.role {
            Role::Sender(field) => fields[self.graph.top(field)].spec.name,
            _ => "inputs",
        };
        if top == ROOT
            || matches!(fields[top].spec.reactor(), Some(spec) if spec.handlers.len() == 1)
        {
            return self.code(sender);
        }
        let qualified = self.has_namesake(sent.event);
        self.say("`").say(sender).say("(");
        sent.event.name.write(&mut self.text, qualified);
        self.say(")`")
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

    /// Lists everything that receives what is `sent`, perhaps without the observers.
    pub(super) const fn consumers(&mut self, sent: &Mention, with_observers: bool) -> &mut Self {
        let graph = self.graph;
        let (mut links, mut left) = (graph.links(sent), 0);
        while let Some(link) = links.next() {
            left += (with_observers || !link.observes()) as usize;
        }
        links = graph.links(sent);
        while let Some(link) = links.next() {
            if link.observes() && !with_observers {
                continue;
            }
            if link.to == ROOT {
                self.say("the subscribers of `outputs(..)`");
            } else if !graph.fans_out(&link) {
                self.field(link.to);
            } else if graph.fields[link.to].spec.is_per_key() {
                self.say("every entity of ").field(link.to);
            } else {
                self.say("every shard of ").field(link.to);
            }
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

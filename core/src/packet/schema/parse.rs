//! Text back into a schema. Each line is a heading, a variant, a field or a closing brace.

use alloc::collections::{BTreeMap, BTreeSet};
use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;
use core::error::Error;
use core::fmt;
use core::str::{FromStr, Lines};

use super::Schema;
use super::model::{Body, Declaration, Field, Options, Tags, Type, Value, Variant, is_builtin};
use crate::packet::describe::text::is_in_word;

const MAX_LEN: usize = 4 << 20;
/// A conflict repeats the names in its path, so their length bounds the work of a comparison.
const MAX_WORD: usize = 1024;
const MAX_NESTING: usize = 128;

/// Text that is not a [`Schema`]. It names the line.
///
/// ```
/// use eventwire::packet::Schema;
///
/// let error = "schema 1 of Order".parse::<Schema>().unwrap_err();
/// assert_eq!(error.to_string(), "line 1 of the schema: `Order` is not declared");
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ParseSchemaError {
    line: usize,
    reason: String,
}

impl fmt::Display for ParseSchemaError {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "line {} of the schema: {}", self.line, self.reason)
    }
}

impl Error for ParseSchemaError {}

type Parsed<T> = Result<T, ParseSchemaError>;

impl FromStr for Schema {
    type Err = ParseSchemaError;

    fn from_str(text: &str) -> Parsed<Self> {
        if text.len() > MAX_LEN {
            return Err(ParseSchemaError { line: 1, reason: "it is longer than 4 MiB".into() });
        }
        let text = text.strip_prefix('\u{feff}').unwrap_or(text);
        let mut indices = BTreeMap::new();
        for (index, name) in text.lines().filter_map(declared_name).enumerate() {
            indices.entry(name).or_insert(index);
        }
        let mut resolve = |name: &str| indices.get(name).copied().map(Type::Declared);
        let mut parser = Parser::new(text, &mut resolve);
        let root = parser.heading()?;
        let mut declarations = Vec::new();
        while parser.next_line()? {
            if let Some(name) = declared_name(parser.rest)
                && indices.get(name) != Some(&declarations.len())
            {
                return Err(parser.error(format!("{} is declared twice", excerpt(name))));
            }
            declarations.push(parser.declaration()?);
        }
        Ok(Self { root, declarations })
    }
}

/// One declaration, as the derive writes it.
pub(super) fn declaration(
    text: &str,
    resolve: &mut dyn FnMut(&str) -> Option<Type>,
) -> Parsed<Declaration> {
    let mut parser = Parser::new(text, resolve);
    parser.next_line()?;
    parser.declaration()
}

/// The name, if the line opens a declaration. A field or a variant may be called `enum` too.
fn declared_name(line: &str) -> Option<&str> {
    let (keyword, rest) = split_word(line);
    Some(split_word(rest).0).filter(|name| matches!(keyword, "struct" | "enum") && !name.is_empty())
}

fn split_word(text: &str) -> (&str, &str) {
    let text = text.trim_start();
    text.split_at(text.find(|each| !is_in_word(each)).unwrap_or(text.len()))
}

fn excerpt(text: &str) -> String {
    let start: String = text.chars().take(40).collect();
    format!("`{}{}`", start.escape_debug(), if start.len() < text.len() { "…" } else { "" })
}

struct Parser<'a> {
    lines: Lines<'a>,
    line: usize,
    /// What is left of the line.
    rest: &'a str,
    resolve: &'a mut dyn FnMut(&str) -> Option<Type>,
}

impl<'a> Parser<'a> {
    fn new(text: &'a str, resolve: &'a mut dyn FnMut(&str) -> Option<Type>) -> Self {
        Self { lines: text.lines(), line: 0, rest: "", resolve }
    }

    fn error(&self, reason: impl Into<String>) -> ParseSchemaError {
        ParseSchemaError { line: self.line.max(1), reason: reason.into() }
    }

    fn expected(&self, what: &str) -> ParseSchemaError {
        match self.rest.trim() {
            "" => self.error(format!("expected {what}, but the line ends")),
            found => self.error(format!("expected {what}, but found {}", excerpt(found))),
        }
    }

    /// Moves from the end of a line to the next that is not blank, and says whether there is one.
    fn next_line(&mut self) -> Parsed<bool> {
        if !self.rest.trim().is_empty() {
            return Err(self.expected("the end of the line"));
        }
        while let Some(line) = self.lines.next() {
            (self.line, self.rest) = (self.line + 1, line.trim());
            if self.rest.contains(char::is_control) {
                return Err(self.error("it holds a control character"));
            }
            if !self.rest.is_empty() {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Moves to the next line between braces, unless that is the closing brace.
    fn next_member(&mut self) -> Parsed<bool> {
        if !self.next_line()? {
            return Err(self.error("the text ends before a closing `}`"));
        }
        Ok(!self.eat("}"))
    }

    fn eat(&mut self, mark: &str) -> bool {
        self.rest.trim_start().strip_prefix(mark).map(|rest| self.rest = rest).is_some()
    }

    fn expect(&mut self, mark: &str) -> Parsed<()> {
        if self.eat(mark) { Ok(()) } else { Err(self.expected(&format!("`{mark}`"))) }
    }

    fn word(&mut self, what: &str) -> Parsed<&'a str> {
        let (word, rest) = split_word(self.rest);
        if word.is_empty() {
            return Err(self.expected(what));
        }
        if word.len() > MAX_WORD {
            return Err(self.error(format!("a name is longer than {MAX_WORD} bytes")));
        }
        self.rest = rest;
        Ok(word)
    }

    /// A name that is not among `taken`, to which it is added.
    fn new_name(&mut self, what: &str, taken: &mut BTreeSet<&'a str>) -> Parsed<String> {
        let name = self.word(what)?;
        if !taken.insert(name) {
            return Err(self.error(format!("{} appears twice", excerpt(name))));
        }
        Ok(name.into())
    }

    fn heading(&mut self) -> Parsed<Type> {
        if !self.next_line()? || !self.eat("schema ") {
            return Err(self.expected("`schema 1 of` and a type"));
        }
        let version = self.word("a version")?;
        if version != "1" {
            let version = excerpt(version);
            return Err(self.error(format!("it has version {version}, and only 1 can be read")));
        }
        self.expect("of ")?;
        self.ty(0)
    }

    fn ty(&mut self, depth: usize) -> Parsed<Type> {
        if depth > MAX_NESTING {
            return Err(self.error(format!("a type is nested more than {MAX_NESTING} deep")));
        }
        if self.eat("\"") {
            let (name, rest) = self.rest.split_at(self.rest.find('"').unwrap_or(self.rest.len()));
            self.rest = rest;
            return self.expect("\"").map(|()| Type::Builtin(format!("\"{name}\""), Vec::new()));
        }
        let name = self.word("a type")?;
        if !is_builtin(name) {
            let declared = (self.resolve)(name);
            return declared
                .ok_or_else(|| self.error(format!("{} is not declared", excerpt(name))));
        }
        let mut parts = Vec::new();
        if self.eat("<") {
            while parts.is_empty() || self.eat(",") {
                parts.push(self.ty(depth + 1)?);
            }
            self.expect(">")?;
        }
        Ok(Type::Builtin(name.into(), parts))
    }

    fn declaration(&mut self) -> Parsed<Declaration> {
        let is_enum = self.eat("enum ");
        if !is_enum && !self.eat("struct ") {
            return Err(self.expected("`struct` or `enum`"));
        }
        let (name, options) = (self.word("the name of a type")?.into(), self.options()?);
        self.expect("{")?;
        let body =
            if is_enum { Body::Enum(self.variants()?) } else { Body::Struct(self.fields()?) };
        Ok(Declaration { name, options, body })
    }

    fn fields(&mut self) -> Parsed<Vec<Field>> {
        let (mut fields, mut taken) = (Vec::new(), BTreeSet::new());
        while self.next_member()? {
            let name = self.new_name("a field or `}`", &mut taken)?;
            self.expect(":")?;
            fields.push(Field { name, ty: self.ty(0)?, options: self.options()? });
        }
        Ok(fields)
    }

    fn variants(&mut self) -> Parsed<Vec<Variant>> {
        let (mut variants, mut taken) = (Vec::new(), BTreeSet::new());
        let (mut ranges, mut has_other) = (BTreeMap::new(), false);
        while self.next_member()? {
            let name = self.new_name("a variant or `}`", &mut taken)?;
            self.expect("=")?;
            let tags = self.tags()?;
            let repeats = match tags.bounds() {
                None => core::mem::replace(&mut has_other, true),
                Some((first, last)) if first > last => false,
                Some((first, last)) => {
                    let below = ranges.range(..=last).next_back().map(|(_, end)| *end);
                    ranges.insert(first, last);
                    below.is_some_and(|end| end >= first)
                }
            };
            if repeats {
                let name = excerpt(&name);
                return Err(self.error(format!("{name} has the same tag as an earlier variant")));
            }
            let options = self.options()?;
            let fields = if self.eat("{") { self.fields()? } else { Vec::new() };
            variants.push(Variant { name, tags, options, fields });
        }
        Ok(variants)
    }

    fn tags(&mut self) -> Parsed<Tags> {
        if self.eat("other") {
            return Ok(Tags::Other);
        }
        if self.eat("\"") {
            return self.string_tag().map(Tags::One);
        }
        let first = self.number()?;
        Ok(if self.eat("..=") { Tags::Range(first, self.number()?) } else { Tags::One(first) })
    }

    fn number(&mut self) -> Parsed<i128> {
        let text = self.rest.trim_start();
        let end = text.find(|each| !matches!(each, '0'..='9' | '-')).unwrap_or(text.len());
        let number = text[..end].parse().map_err(|_| self.expected("a tag"))?;
        self.rest = &text[end..];
        Ok(number)
    }

    /// What follows the opening quote, as a big-endian number.
    fn string_tag(&mut self) -> Parsed<i128> {
        let mut tag = 0;
        for _ in 0..=8 {
            let digit = |byte: &u8| char::from(*byte).to_digit(16);
            let (byte, len) = match self.rest.as_bytes() {
                [b'"', ..] => return self.expect("\"").map(|()| tag),
                [b'\\', b'x', high, low, ..] => {
                    (digit(high).zip(digit(low)).map(|(high, low)| high * 16 + low), 4)
                }
                [byte @ b' '..=b'~', ..] if *byte != b'\\' => (Some(u32::from(*byte)), 1),
                _ => break,
            };
            let Some(byte) = byte else { break };
            (tag, self.rest) = (tag << 8 | i128::from(byte), &self.rest[len..]);
        }
        Err(self.error("a string tag has at most 8 ASCII characters or `\\x` escapes, in quotes"))
    }

    fn options(&mut self) -> Parsed<Options> {
        let (mut options, mut taken) = (Vec::new(), BTreeSet::new());
        if self.eat("(") {
            while options.is_empty() || self.eat(";") {
                let name = self.new_name("an option", &mut taken)?;
                let value = if self.eat("=") {
                    Value::Text(self.value()?.into())
                } else if self.eat(":") {
                    Value::Type(self.ty(0)?)
                } else {
                    Value::Flag
                };
                options.push((name, value));
            }
            self.expect(")")?;
        }
        options.sort();
        Ok(Options(options))
    }

    /// The text up to a semicolon or a closing bracket that is not inside brackets.
    fn value(&mut self) -> Parsed<&'a str> {
        let mut depth = 0_usize;
        let end = self.rest.find(|each| {
            match each {
                ';' | ')' | ']' | '}' if depth == 0 => return true,
                '(' | '[' | '{' => depth += 1,
                ')' | ']' | '}' => depth -= 1,
                _ => {}
            }
            false
        });
        let (value, rest) = self.rest.split_at(end.unwrap_or(self.rest.len()));
        if value.trim().is_empty() {
            return Err(self.expected("a value"));
        }
        self.rest = rest;
        Ok(value.trim())
    }
}

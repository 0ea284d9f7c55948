//! A schema as text.

use core::fmt::{self, Display, Formatter, Write};

use super::Schema;
use super::model::{Body, Field, Options, Tags, Type, Value};
use crate::packet::describe::text::Quoted;

/// A part of a schema, with the schema whose declarations it names.
pub(super) struct In<'a, T>(pub(super) &'a Schema, pub(super) T);

impl Display for Schema {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        writeln!(out, "schema 1 of {}", In(self, &self.root))?;
        for declaration in &self.declarations {
            let (name, options) = (&declaration.name, In(self, &declaration.options));
            match &declaration.body {
                Body::Struct(fields) => {
                    writeln!(out, "\nstruct {name}{options} {{")?;
                    self.write_fields(fields, "    ", out)?;
                }
                Body::Enum(variants) => {
                    writeln!(out, "\nenum {name}{options} {{")?;
                    for variant in variants {
                        let tags = Spelled(variant.tags, declaration.options.string_tags());
                        write!(out, "    {} = {tags}{}", variant.name, In(self, &variant.options))?;
                        if !variant.fields.is_empty() {
                            out.write_str(" {\n")?;
                            self.write_fields(&variant.fields, "        ", out)?;
                            out.write_str("    }")?;
                        }
                        out.write_char('\n')?;
                    }
                }
            }
            out.write_str("}\n")?;
        }
        Ok(())
    }
}

impl Schema {
    fn write_fields(&self, fields: &[Field], indent: &str, out: &mut Formatter<'_>) -> fmt::Result {
        fields.iter().try_for_each(|Field { name, ty, options }| {
            writeln!(out, "{indent}{name}: {}{}", In(self, ty), In(self, options))
        })
    }
}

impl Display for In<'_, &Type> {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        match self.1 {
            Type::Declared(index) => out.write_str(&self.0.declarations[*index].name),
            Type::Builtin(name, parts) => {
                out.write_str(name)?;
                for (index, part) in parts.iter().enumerate() {
                    write!(out, "{}{}", if index == 0 { "<" } else { ", " }, In(self.0, part))?;
                }
                out.write_str(if parts.is_empty() { "" } else { ">" })
            }
        }
    }
}

impl Display for In<'_, &Options> {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        let Options(options) = self.1;
        for (index, (name, value)) in options.iter().enumerate() {
            let before = if index == 0 { " (" } else { "; " };
            write!(out, "{before}{}", In(self.0, (name.as_str(), value)))?;
        }
        out.write_str(if options.is_empty() { "" } else { ")" })
    }
}

impl Display for In<'_, (&str, &Value)> {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        match self.1 {
            (name, Value::Flag) => out.write_str(name),
            (name, Value::Text(text)) => write!(out, "{name} = {text}"),
            (name, Value::Type(ty)) => write!(out, "{name}: {}", In(self.0, ty)),
        }
    }
}

/// Tags, with their length if they are strings.
pub(super) struct Spelled(pub(super) Tags, pub(super) Option<usize>);

impl Display for Spelled {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        match *self {
            Self(Tags::One(tag), Some(len)) if tag >> (8 * len) == 0 => {
                Quoted(&tag.to_be_bytes()[16 - len..]).fmt(out)
            }
            Self(Tags::One(tag), _) => write!(out, "{tag}"),
            Self(Tags::Range(first, last), _) => write!(out, "{first}..={last}"),
            Self(Tags::Other, _) => out.write_str("other"),
        }
    }
}

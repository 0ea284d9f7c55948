//! Names for the variants of `Input` and `Output`.

use proc_macro2::{Ident, Span, TokenStream, TokenTree};
use quote::ToTokens;
use syn::Type;

use super::parse::Reactor;

pub(super) struct Variant<'a> {
    pub(super) name: Ident,
    pub(super) event: &'a Type,
    /// The user's words for `event`.
    pub(super) written: &'a Type,
    /// The type in generated code: `event`, or an alias that is `event` if that is fit to be one.
    pub(super) checked: Type,
    /// A constant that is `true`, or else does not compile. rustc then reports nothing about what
    /// depends on it.
    pub(super) proof: Option<Ident>,
}

/// One distinct name for each event: the name of its type, seen through `Box`, `Arc` and `Pooled`.
/// Events that would share one are named by all the words of their types, as in `BatchU32`.
pub(super) fn variants<'a>(
    reactor: &'a Reactor,
    events: impl Iterator<Item = &'a Type>,
) -> Vec<Variant<'a>> {
    let events: Vec<_> = events.collect();
    let candidates: Vec<_> = events
        .iter()
        .map(|event| reactor.written(event))
        .map(|event| (short(event), long(event.to_token_stream())))
        .collect();
    let mut names: Vec<String> = Vec::new();
    for (short, long) in &candidates {
        let shared = candidates.iter().filter(|(other, _)| other == short).count() > 1;
        let base = short.as_ref().filter(|_| !shared).unwrap_or(long);
        let base = if base.starts_with(char::is_alphabetic) && base != "Self" {
            base.clone()
        } else {
            format!("Event{base}")
        };
        let numbered = (2..=candidates.len()).map(|number| format!("{base}{number}"));
        names.extend([base.clone()].into_iter().chain(numbered).find(|name| !names.contains(name)));
    }
    let names = names.iter().map(|name| Ident::new(name, Span::call_site()));
    names
        .zip(events)
        .map(|(name, event)| Variant {
            name,
            event,
            written: reactor.written(event),
            checked: event.clone(),
            proof: None,
        })
        .collect()
}

fn short(event: &Type) -> Option<String> {
    let Type::Path(path) = crate::support::ungroup(event) else { return None };
    let last = path.path.segments.last()?;
    if ["Box", "Arc", "Pooled", "SharedPooled"].iter().any(|pointer| last.ident == pointer)
        && let syn::PathArguments::AngleBracketed(arguments) = &last.arguments
        && let Some(syn::GenericArgument::Type(inner)) = arguments.args.first()
    {
        return short(inner);
    }
    Some(long(last.ident.to_token_stream()))
}

fn long(tokens: TokenStream) -> String {
    let word = |token: TokenTree| match token {
        TokenTree::Group(group) => long(group.stream()),
        TokenTree::Ident(name)
            if ["super", "crate", "$crate", "self"].iter().any(|skip| name == skip) =>
        {
            String::new()
        }
        other => capitalise(other.to_string().trim_start_matches("r#")),
    };
    tokens.into_iter().map(word).collect()
}

fn capitalise(text: &str) -> String {
    let words = text.split(|character: char| !character.is_alphanumeric());
    words
        .flat_map(|word| {
            word.chars().take(1).flat_map(char::to_uppercase).chain(word.chars().skip(1))
        })
        .collect()
}

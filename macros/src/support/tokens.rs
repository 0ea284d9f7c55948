//! Small questions about tokens, and small pieces of them.

use proc_macro2::{Group, Ident, Span, TokenStream, TokenTree};
use quote::{ToTokens, format_ident, quote};
use syn::{Generics, Member, Type, parse_quote};

/// A variable of generated code, which the user's names can neither see nor shadow.
pub(crate) fn local(name: &str) -> Ident {
    format_ident!("__{name}", span = Span::mixed_site())
}

/// The variable for the field with this index.
pub(crate) fn binding(index: usize) -> Ident {
    local(&format!("field{index}"))
}

/// `{ a: __field0, b: __field1, .. }`, which matches tuple and unit shapes too.
pub(crate) fn bindings_pattern<'a>(members: impl Iterator<Item = &'a Member>) -> TokenStream {
    let fields = members.enumerate().map(|(index, member)| {
        let binding = binding(index);
        quote!(#member: #binding,)
    });
    quote!({ #(#fields)* .. })
}

/// The type without the invisible or plain parentheses around it.
pub(crate) fn ungroup(ty: &Type) -> &Type {
    match ty {
        Type::Group(group) => ungroup(&group.elem),
        Type::Paren(paren) => ungroup(&paren.elem),
        _ => ty,
    }
}

/// The tokens as a person would write a type.
pub(crate) fn spelling(tokens: impl ToTokens) -> String {
    let mut text = tokens.into_token_stream().to_string().replace('\n', " ");
    for (spaced, tight) in
        [(" < ", "<"), (" >", ">"), (" :: ", "::"), (":: ", "::"), (" ,", ","), ("& ", "&")]
    {
        text = text.replace(spaced, tight);
    }
    text
}

/// Whether `name` is among the tokens.
pub(crate) fn mentions(tokens: impl ToTokens, name: &Ident) -> bool {
    tokens.into_token_stream().into_iter().any(|token| match token {
        TokenTree::Ident(ident) => ident == *name,
        TokenTree::Group(group) => mentions(group.stream(), name),
        _ => false,
    })
}

/// Moves the tokens to `span`, without changing what their names refer to.
pub(crate) fn respan(tokens: TokenStream, span: Span) -> TokenStream {
    let move_token = |mut token: TokenTree| {
        if let TokenTree::Group(group) = &token {
            token = Group::new(group.delimiter(), respan(group.stream(), span)).into();
        }
        // `$crate` is found through its own span.
        let is_dollar_crate = matches!(&token, TokenTree::Ident(ident) if ident == "$crate");
        token.set_span(if is_dollar_crate { token.span().located_at(span) } else { span });
        token
    };
    tokens.into_iter().map(move_token).collect()
}

/// The spans of the first and the last token. Stable Rust cannot join spans, but a construct that
/// begins at one and ends at the other is underlined whole.
pub(crate) fn whole_span(tokens: impl ToTokens) -> (Span, Span) {
    let mut spans = tokens.into_token_stream().into_iter().map(|token| token.span());
    let first = spans.next().unwrap_or_else(Span::call_site);
    (first, spans.last().unwrap_or(first))
}

/// Requires `bound` of each type parameter that one of `types` uses outside a `PhantomData`, or of
/// the field itself if it is an associated type of a parameter.
pub(crate) fn bound_used_parameters<'a>(
    generics: &mut Generics,
    types: impl Iterator<Item = &'a Type>,
    bound: &TokenStream,
) {
    let parameters: Vec<_> =
        generics.type_params().map(|parameter| parameter.ident.clone()).collect();
    let predicates = &mut generics.make_where_clause().predicates;
    for ty in types {
        if let Type::Path(path) = ungroup(ty) {
            let segments = &path.path.segments;
            if segments.last().is_some_and(|last| last.ident == "PhantomData") {
                continue;
            }
            if path.qself.is_some()
                || (segments.len() > 1 && parameters.contains(&segments[0].ident))
            {
                predicates.push(parse_quote!(#ty: #bound));
                continue;
            }
        }
        for parameter in parameters.iter().filter(|parameter| mentions(ty, parameter)) {
            predicates.push(parse_quote!(#parameter: #bound));
        }
    }
}

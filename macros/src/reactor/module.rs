//! The user's module, split into items. Function bodies stay unparsed, so that a mistake in one is
//! the compiler's to report and an editor can still complete inside it.

use proc_macro2::{Delimiter, Group, Ident, Span, TokenStream, TokenTree};
use quote::{ToTokens, quote, quote_spanned};
use syn::parse::discouraged::Speculative;
use syn::parse::{Parse, ParseStream};
use syn::{
    AttrStyle, Attribute, DeriveInput, Signature, Token, Visibility, braced, parse_quote, token,
};

use crate::support::{cfg, whole_span};

#[derive(Clone)]
pub(super) struct Module {
    attributes: Vec<Attribute>,
    visibility: Visibility,
    keyword: Token![mod],
    pub(super) name: Ident,
    braces: token::Brace,
    /// Where the first item begins, if it does so with an attribute.
    start: Option<Span>,
    pub(super) items: Vec<Item>,
    generated: TokenStream,
}

#[derive(Clone)]
pub(super) struct Item {
    pub(super) attributes: Vec<Attribute>,
    pub(super) kind: Kind,
    /// The item as written, after its attributes.
    tokens: TokenStream,
}

#[derive(Clone)]
pub(super) enum Kind {
    Function(Box<Signature>),
    Type(Box<DeriveInput>),
    Other,
    /// Half written. It is passed on as it is, so that an editor still understands the other items.
    Unparsed(syn::Error),
}

impl Module {
    fn attributes_that_matter(&self) -> impl Iterator<Item = &Attribute> {
        self.items.iter().filter(|item| item.may_be_marked()).flat_map(|item| &item.attributes)
    }

    /// A condition on which a handler or the state depends.
    pub(super) fn first_condition(&self) -> Option<TokenStream> {
        cfg::first_condition(self.attributes_that_matter())
    }

    pub(super) fn assuming(&self, condition: &TokenStream, holds: bool) -> Self {
        let mut module = self.clone();
        module.items.retain_mut(|item| cfg::assume(&mut item.attributes, condition, holds));
        module
    }

    /// The module with only its types and its marked functions, and without bodies.
    pub(super) fn outline(&self) -> TokenStream {
        let items = self.items.iter().filter_map(|item| {
            let markers = item.attributes.iter().filter(|attribute| {
                attribute.path().is_ident("on") || attribute.path().is_ident("state")
            });
            match &item.kind {
                Kind::Function(signature) if item.may_be_marked() => {
                    Some(quote!(#(#markers)* #signature {}))
                }
                Kind::Type(definition) => Some(quote!(#(#markers)* #definition)),
                _ => None,
            }
        });
        let name = &self.name;
        quote!(mod #name { #(#items)* })
    }

    pub(super) fn types(&self) -> impl Iterator<Item = &DeriveInput> {
        self.items.iter().filter_map(|item| match &item.kind {
            Kind::Type(definition) => Some(&**definition),
            _ => None,
        })
    }

    pub(super) fn append(&mut self, generated: TokenStream) {
        self.generated = generated;
    }
}

impl Item {
    /// Lets the reactor call this function of a part, wherever in the crate the two are.
    pub(super) fn open_to_crate(&mut self) {
        let split = |input: ParseStream<'_>| Ok((input.parse()?, input.parse::<TokenStream>()?));
        match syn::parse::Parser::parse2(split, self.tokens.clone()) {
            Ok((Visibility::Public(_), _)) | Err(_) => {}
            Ok((_, rest)) => {
                // With a span of the macro's, the function would count as generated and escape lints.
                self.tokens = quote_spanned!(whole_span(&self.tokens).0=> pub(crate) #rest);
                self.attributes.push(parse_quote!(#[allow(private_interfaces, private_bounds, clippy::redundant_pub_crate)]));
            }
        }
    }

    /// If this is an `impl` block, takes `#[on]` off its methods.
    pub(super) fn unmark_methods(&mut self) -> Vec<Attribute> {
        let Ok(mut block) = syn::parse2::<syn::ItemImpl>(self.tokens.clone()) else {
            return Vec::new();
        };
        let mut markers = Vec::new();
        for item in &mut block.items {
            if let syn::ImplItem::Fn(method) = item {
                markers.extend(method.attrs.extract_if(.., |marker| marker.path().is_ident("on")));
            }
        }
        if !markers.is_empty() {
            self.tokens = block.into_token_stream();
        }
        markers
    }

    /// Whether it has `#[on]` or `#[state]`, perhaps inside a `cfg_attr`.
    fn may_be_marked(&self) -> bool {
        let is_marker = |token: TokenTree| matches!(token, TokenTree::Ident(name) if name == "on" || name == "state");
        self.attributes.iter().any(|attribute| match attribute.meta.require_list() {
            Ok(list) if list.path.is_ident("cfg_attr") => {
                list.tokens.clone().into_iter().any(is_marker)
            }
            _ => attribute.path().to_token_stream().into_iter().all(is_marker),
        })
    }
}

impl Parse for Module {
    fn parse(input: ParseStream<'_>) -> syn::Result<Self> {
        let mut attributes = input.call(Attribute::parse_outer)?;
        let visibility = input.parse()?;
        if !input.peek(Token![mod]) {
            return Err(input.error("`#[reactor]` goes on a module: `#[reactor] mod name { .. }`"));
        }
        let (keyword, name) = (input.parse()?, input.parse::<Ident>()?);
        if !input.peek(token::Brace) {
            let message =
                format!("a reactor's items must be written in place: `mod {name} {{ .. }}`");
            return Err(syn::Error::new(name.span(), message));
        }
        let content;
        let braces = braced!(content in input);
        attributes.extend(content.call(Attribute::parse_inner)?);
        let start = content.peek(Token![#]).then(|| content.span());
        let mut items = Vec::new();
        while !content.is_empty() {
            parse_item(&content, &mut items)?;
        }
        Ok(Self {
            attributes,
            visibility,
            keyword,
            name,
            braces,
            start,
            items,
            generated: TokenStream::new(),
        })
    }
}

fn parse_item(input: ParseStream<'_>, items: &mut Vec<Item>) -> syn::Result<()> {
    let mut attributes = input.call(Attribute::parse_outer)?;
    // An `$item` of `macro_rules!` is inside invisible delimiters, its own attributes with it.
    if let Ok(TokenTree::Group(fragment)) = input.fork().parse()
        && fragment.delimiter() == Delimiter::None
        && syn::parse2::<syn::Item>(fragment.stream()).is_ok()
    {
        input.parse::<TokenTree>()?;
        let (first, rest) = (items.len(), fragment.stream());
        syn::parse::Parser::parse2(|inner: ParseStream<'_>| parse_item(inner, items), rest)?;
        attributes.append(&mut items[first].attributes);
        items[first].attributes = attributes;
        return Ok(());
    }

    let ahead = input.fork();
    let kind = if let Ok(signature) = function(&ahead) {
        Kind::Function(Box::new(signature))
    } else {
        ahead.advance_to(&input.fork());
        let as_type = input.fork().parse().ok();
        match ahead.parse::<syn::Item>() {
            Ok(_) => as_type.map_or(Kind::Other, Kind::Type),
            Err(error) => {
                items.push(Item {
                    attributes,
                    kind: Kind::Unparsed(error),
                    tokens: skip_item(input),
                });
                return Ok(());
            }
        }
    };
    let mut tokens = TokenStream::new();
    while input.cursor() < ahead.cursor() && !input.is_empty() {
        tokens.extend([input.parse::<TokenTree>()?]);
    }
    items.push(Item { attributes, kind, tokens });
    Ok(())
}

/// Takes the tokens up to the likely end of an item, or the attribute of the next.
fn skip_item(input: ParseStream<'_>) -> TokenStream {
    let mut tokens = TokenStream::new();
    loop {
        let is_last = input.peek(Token![;]) || input.peek(token::Brace);
        tokens.extend(input.parse::<TokenTree>());
        if is_last || input.is_empty() || input.peek(Token![#]) {
            return tokens;
        }
    }
}

fn function(input: ParseStream<'_>) -> syn::Result<Signature> {
    input.parse::<Visibility>()?;
    let signature = input.parse()?;
    match input.parse()? {
        TokenTree::Group(_body) => Ok(signature),
        // rust-analyzer puts this in place of a body that it cannot mend, and restores the body later.
        TokenTree::Ident(body) if body == "__ra_fixup" => Ok(signature),
        other => Err(syn::Error::new(other.span(), "expected a body")),
    }
}

impl ToTokens for Module {
    fn to_tokens(&self, tokens: &mut TokenStream) {
        let Self { visibility, keyword, name, generated, .. } = self;
        let (outer, inner): (Vec<_>, Vec<_>) = self
            .attributes
            .iter()
            .partition(|attribute| matches!(attribute.style, AttrStyle::Outer));
        let items = self
            .items
            .iter()
            .map(|Item { attributes, tokens, .. }| quote!(#(#attributes)* #tokens));
        // rustc suggests an import at a module's first token, which must not be behind a removed marker.
        let anchor = self.start.map(|start| {
            let keyword = quote_spanned!(start=> const);
            quote!(#keyword _: () = ();)
        });
        let mut body =
            Group::new(Delimiter::Brace, quote!(#(#inner)* #anchor #(#items)* #generated));
        body.set_span(self.braces.span.join());
        tokens.extend(quote!(#(#outer)* #visibility #keyword #name #body));
    }
}

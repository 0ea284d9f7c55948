use proc_macro2::{Span, TokenStream};
use quote::{ToTokens, quote, quote_spanned};
use syn::ext::IdentExt;
use syn::{ItemStruct, Member};

use super::parse::{Header, Mailbox};
use crate::support::{binding, local, whole_span};

pub(super) fn expand(
    header: &Header,
    item: &ItemStruct,
    mailboxes: &[Mailbox],
    broken: bool,
) -> TokenStream {
    let Header { runtime, inputs, outputs, .. } = header;
    let (name, private) = (&item.ident, runtime.private());
    let declaration = declaration(header, item, mailboxes, broken);
    let checks = checks(header, item);
    let places = item.fields.len() + 1;

    let members: Vec<_> = item.fields.members().collect();
    let bindings: Vec<_> = (0..members.len()).map(binding).collect();
    let types = item
        .fields
        .iter()
        .enumerate()
        .map(|(index, syn::Field { ty, .. })| quote!(#private::Nth<#index, #ty>));
    let types = pair_up(&types.collect::<Vec<_>>());
    let patterns = bindings.iter().map(|binding| quote!(#private::Nth(#binding, _)));
    let values =
        bindings.iter().zip(&item.fields).zip(mailboxes).map(|((binding, field), mailbox)| {
            let (ty, option) = (&field.ty, quote!(::core::option::Option));
            let policy = mailbox.supervision.as_ref().map_or_else(
                || quote!(#option::None),
                |policy| quote!(#option::Some(|| #private::supervised::<#ty>(#policy))),
            );
            quote!(#private::Nth(#binding, #policy))
        });
    let (patterns, values) =
        (pair_up(&patterns.collect::<Vec<_>>()), pair_up(&values.collect::<Vec<_>>()));
    let input_cloners = inputs.iter().map(|event| runtime.cloner(event));
    let output_cloners = outputs.iter().map(|event| runtime.cloner(event));
    let topics = local("outputs");
    let found = quote_spanned!(name.span()=> <__Probe>::FOUND);
    quote! {
        #[allow(long_running_const_eval, clippy::large_const_arrays)]
        const _: () = {
            const __DECLARATION: &#private::Declaration = &#declaration;
            const __INDEX: &#private::Index<{ __DECLARATION.slots() }, #places> = &#private::Index::new(__DECLARATION);
            const __GRAPH: &#private::Graph = &__INDEX.graph();
            #checks

            #[automatically_derived]
            impl #runtime::wiring::Wiring for #name {
                type Fields = #types;
                const GRAPH: &'static #private::Graph = __GRAPH;

                fn into_wiring_fields(Self { #(#members: #bindings),* }: Self) -> Self::Fields {
                    #[allow(unused_imports)]
                    use #private::NoDrop as _;
                    type __Probe = #private::DropProbe<#name>;
                    #private::refuse_drop(#found);
                    #values
                }

                fn from_wiring_fields(#patterns: Self::Fields) -> Self {
                    Self { #(#members: #bindings),* }
                }

                fn declare_wiring_outputs(#topics: &mut #private::Outputs) {
                    #(#topics.declare::<#outputs>(#output_cloners);)*
                }
            }

            #(
                #[diagnostic::do_not_recommend]
                impl #runtime::wiring::HasInput<#inputs> for #name {
                    const INPUT_CLONER: #private::Cloner<#inputs> = #input_cloners;
                }
            )*
            #(
                #[diagnostic::do_not_recommend]
                impl #runtime::wiring::HasOutput<#outputs> for #name { const __DECLARED: () = (); }
            )*
        };
    }
}

/// Nested pairs, balanced so that routing and type checking go only `log n` deep.
fn pair_up(items: &[TokenStream]) -> TokenStream {
    if let [only] = items {
        return only.clone();
    }
    let (left, right) = items.split_at(items.len() / 2);
    let (left, right) = (pair_up(left), pair_up(right));
    quote!((#left, #right))
}

fn declaration(
    header: &Header,
    item: &ItemStruct,
    mailboxes: &[Mailbox],
    broken: bool,
) -> TokenStream {
    let (runtime, private) = (&header.runtime, header.runtime.private());
    let mailbox = |Mailbox { capacity, feedback_limit, overflow, .. }: &Mailbox| {
        let setting = |own: &Option<syn::Expr>, shared: &Option<syn::Expr>, name| {
            own.as_ref().or(shared.as_ref()).map_or_else(
                || quote!(#private::MailboxSpec::DEFAULT.#name),
                ToTokens::to_token_stream,
            )
        };
        let capacity = setting(capacity, &header.mailbox.capacity, quote!(capacity));
        let limit = setting(feedback_limit, &header.mailbox.feedback_limit, quote!(feedback_limit));
        let overflow = quote!(#runtime::reactor::Overflow::#overflow);
        quote!(#private::MailboxSpec { capacity: #capacity, feedback_limit: #limit, overflow: #overflow })
    };
    let fields = item.fields.iter().zip(item.fields.members()).zip(mailboxes).map(
        |((field, member), own)| {
            let name = match member {
                Member::Named(name) => name.unraw().to_string(),
                Member::Unnamed(index) => index.index.to_string(),
            };
            let (ty, mailbox) = (&field.ty, mailbox(own));
            quote!(#private::FieldSpec::of::<#ty>(#name, #mailbox))
        },
    );
    let [inputs, outputs, feedback] =
        [&header.inputs, &header.outputs, &header.feedback].map(|events| {
            let specs = events.iter().map(|event| runtime.event_spec(event));
            quote!(&[#(#specs),*])
        });
    let (name, mailbox) = (item.ident.unraw().to_string(), mailbox(&header.mailbox));
    let together = header.together;
    quote! {
        #private::Declaration {
            name: #name,
            fields: &[#(#fields),*],
            inputs: #inputs,
            outputs: #outputs,
            feedback: #feedback,
            mailbox: #mailbox,
            together: #together,
            broken: #broken,
        }
    }
}

/// One constant for each place, which fails to evaluate with that place's mistakes as its message.
fn checks(header: &Header, item: &ItemStruct) -> TokenStream {
    let private = header.runtime.private();
    let places = item.fields.len() + 1;
    let check = |place: TokenStream, (first, last): (Span, Span)| {
        let mistakes = local("mistakes");
        let arguments = quote_spanned!(last=> ("{}", #mistakes.as_str()));
        let panic = quote_spanned!(first=> ::core::panic! #arguments);
        quote! {
            const _: () = {
                let #mistakes = #private::check::<#places>(__GRAPH, #private::Place::#place);
                if !#mistakes.is_empty() {
                    #panic;
                }
            };
        }
    };
    let mut checks = check(quote!(Wiring), whole_span(&item.ident));
    for (index, syn::Field { ident, ty, .. }) in item.fields.iter().enumerate() {
        checks.extend(check(quote!(Field(#index)), whole_span(quote!(#ident #ty))));
    }
    let lists = [
        (quote!(Input), &header.inputs),
        (quote!(Output), &header.outputs),
        (quote!(Feedback), &header.feedback),
    ];
    for (list, events) in lists {
        checks.extend(
            events
                .iter()
                .enumerate()
                .map(|(index, event)| check(quote!(#list(#index)), whole_span(event))),
        );
    }
    checks
}

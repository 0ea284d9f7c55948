//! The impls of a wiring.

use proc_macro2::TokenStream;
use quote::{quote, quote_spanned};
use syn::{
    Expr, GenericArgument, GenericParam, Generics, ItemStruct, PathArguments, Type, Visibility,
    parse_quote,
};

use super::declaration::{checked, declaration, field_type};
use super::graph;
use super::parse::{Field, Header, Mailbox};
use crate::support::{binding, local, pair_up, ungroup};

pub(super) fn expand(
    header: &Header,
    item: &ItemStruct,
    fields: &[Field],
    broken: bool,
) -> TokenStream {
    let Header { runtime, inputs, .. } = header;
    let (name, private) = (&item.ident, runtime.private());
    let generics = bounded(header, item, fields);
    let (impl_generics, type_generics, where_clause) = generics.split_for_impl();
    let own = quote!(#name #type_generics #where_clause);
    let declaration = declaration(header, item, fields, broken);
    let (items, constants) = graph::expand(header, item, &generics, &declaration);
    let (conversions, sizes) = (conversions(header, item, fields), sizes(header, fields));

    let (types, veil) = field_types(header, item, fields, &generics);
    let input_cloners = inputs.iter().map(|event| runtime.cloner(event));
    let outputs = header.outputs.iter().map(|output| &output.event);
    let output_cloners = outputs.clone().map(|event| runtime.cloner(event));
    let boundary = header.together.then(|| boundary(header, item, &generics));
    let topics = local("outputs");
    let declare = outputs.clone().map(|event| {
        let event = checked(header, item, event);
        let cloner = runtime.cloner(&event);
        quote!(#topics.declare::<#event>(#cloner);)
    });
    quote! {
        #[allow(long_running_const_eval, clippy::large_const_arrays)]
        const _: () = {
            #items
            #veil
            #boundary

            #[automatically_derived]
            #[diagnostic::do_not_recommend]
            impl #impl_generics #private::Part for #own {
                type Kind = #private::AsWiring<Self>;
            }

            #[automatically_derived]
            impl #impl_generics #runtime::wiring::Wiring for #own {
                type Fields = #types;
                #constants
                #conversions
                #sizes

                fn declare_wiring_outputs(#topics: &mut #private::Outputs) {
                    #(#declare)*
                }
            }

            #(
                #[diagnostic::do_not_recommend]
                impl #impl_generics #runtime::wiring::HasInput<#inputs> for #own {
                    const INPUT_CLONER: #private::Cloner<#inputs> = #input_cloners;
                }
            )*
            #(
                #[diagnostic::do_not_recommend]
                impl #impl_generics #runtime::wiring::HasOutput<#outputs> for #own {
                    const OUTPUT_CLONER: #private::Cloner<#outputs> = #output_cloners;
                }
            )*
        };
    }
}

/// A type parameter that is a field by itself may be anything that a field can hold. With `#[supervise]` it
/// is left to the user's own bound, as this one would hide the type of its policy.
fn bounded(header: &Header, item: &ItemStruct, fields: &[Field]) -> Generics {
    let (mut generics, private) = (item.generics.clone(), header.runtime.private());
    let names: Vec<_> = item.generics.type_params().map(|parameter| &parameter.ident).collect();
    for name in &names {
        generics.make_where_clause().predicates.push(parse_quote!(#name: 'static));
    }
    for (field, _) in item
        .fields
        .iter()
        .zip(fields)
        .filter(|(_, own)| own.supervision.is_none() && !own.is_config)
    {
        if let Type::Path(path) = content(&field.ty)
            && path.path.segments.first().is_some_and(|first| names.contains(&&first.ident))
        {
            generics.make_where_clause().predicates.push(parse_quote!(#path: #private::Part));
        }
    }
    generics
}

/// The type within any `Option` and `Vec`.
fn content(ty: &Type) -> &Type {
    if let Type::Path(path) = ungroup(ty)
        && let Some(last) = path.path.segments.last()
        && (last.ident == "Option" || last.ident == "Vec")
        && let PathArguments::AngleBracketed(arguments) = &last.arguments
        && let Some(GenericArgument::Type(inner)) = arguments.args.first()
    {
        return content(inner);
    }
    ungroup(ty)
}

/// The fields' types as nested pairs, and an impl that this may need.
///
/// An associated type may not name a type that is more private than the wiring, but a bound may.
fn field_types(
    header: &Header,
    item: &ItemStruct,
    fields: &[Field],
    generics: &Generics,
) -> (TokenStream, TokenStream) {
    let (name, private) = (&item.ident, header.runtime.private());
    let types = item.fields.iter().zip(fields).map(|(field, own)| field_type(header, field, own));
    let types = types.map(|ty| quote!(#private::Slot<#ty>));
    let types = pair_up(&types.collect::<Vec<_>>());
    if let Visibility::Inherited = item.vis {
        return (types, TokenStream::new());
    }
    let mut bounded = generics.clone();
    bounded.params.push(parse_quote!(__F));
    bounded.make_where_clause().predicates.push(parse_quote!(#types: #private::Same<Type = __F>));
    let ((impl_generics, _, where_clause), (_, type_generics, _)) =
        (bounded.split_for_impl(), generics.split_for_impl());
    let veil = quote! {
        #[allow(private_bounds)]
        impl #impl_generics #private::Veil for #name #type_generics #where_clause {
            type Fields = __F;
        }
    };
    (quote!(<Self as #private::Veil>::Fields), veil)
}

/// Between the struct and its fields as nested pairs.
fn conversions(header: &Header, item: &ItemStruct, fields: &[Field]) -> TokenStream {
    let (name, private) = (&item.ident, header.runtime.private());
    let members: Vec<_> = item.fields.members().collect();
    let bindings: Vec<_> = (0..members.len()).map(binding).collect();
    let patterns = bindings.iter().map(|binding| quote!(#private::Slot(#binding, _)));
    let values = bindings.iter().zip(&item.fields).zip(fields).map(|((binding, field), own)| {
        let (ty, option) = (&field.ty, quote!(::core::option::Option));
        let policy = own.supervision.as_ref().map_or_else(
            || quote!(#option::None),
            |policy| quote!(#option::Some(|| #private::supervised::<#ty>(#policy))),
        );
        if own.is_config {
            return quote!(#private::Slot(#private::Config::<#ty>::new(#binding), #policy));
        }
        quote!(#private::Slot(#binding, #policy))
    });
    let getters = fields.iter().map(|own| own.is_config.then(|| quote!(.get())));
    let (patterns, values) =
        (pair_up(&patterns.collect::<Vec<_>>()), pair_up(&values.collect::<Vec<_>>()));
    let found = quote_spanned!(name.span()=> <__Probe<Self>>::FOUND);
    quote! {
        fn into_wiring_fields(Self { #(#members: #bindings),* }: Self) -> Self::Fields {
            #[allow(unused_imports)]
            use #private::{DropProbe as __Probe, NoDrop as _};
            #private::refuse_drop(#found);
            #values
        }

        fn from_wiring_fields(#patterns: Self::Fields) -> Self {
            Self { #(#members: #bindings #getters),* }
        }
    }
}

/// What a journal needs to know of a `together` wiring: its inputs and outputs, named only in bounds for the
/// reason given at `field_types`.
fn boundary(header: &Header, item: &ItemStruct, generics: &Generics) -> TokenStream {
    let (name, runtime, private) = (&item.ident, &header.runtime, header.runtime.private());
    let inputs = runtime.list(&header.inputs);
    let outputs = runtime.list(header.outputs.iter().map(|output| &output.event));
    let mut bounded = generics.clone();
    bounded.params.extend::<[GenericParam; 2]>([parse_quote!(__I), parse_quote!(__O)]);
    let bound = parse_quote!((#inputs, #outputs): #private::Same<Type = (__I, __O)>);
    bounded.make_where_clause().predicates.push(bound);
    let ((impl_generics, _, where_clause), (_, type_generics, _)) =
        (bounded.split_for_impl(), generics.split_for_impl());
    quote! {
        #private::if_journal! {
            #[allow(private_bounds)]
            #[diagnostic::do_not_recommend]
            impl #impl_generics #private::Together for #name #type_generics #where_clause {
                type Inputs = __I;
                type Outputs = __O;
            }
        }
    }
}

/// Calls the options that are closures, if there are any. Each is called once.
fn sizes(header: &Header, fields: &[Field]) -> Option<TokenStream> {
    let (private, wiring, option) =
        (header.runtime.private(), local("wiring"), quote!(::core::option::Option));
    let (shared, read) = (local("shared"), local("read"));
    let mut mailboxes = fields.iter().map(|field| &field.mailbox).chain([&header.mailbox]);
    let is_closure = |setting: &Option<Expr>| matches!(setting, Some(Expr::Closure(_)));
    if !mailboxes
        .any(|mailbox| is_closure(&mailbox.capacity) || is_closure(&mailbox.feedback_limit))
    {
        return None;
    }
    let sizes = |Mailbox { capacity, feedback_limit, .. }: &Mailbox| {
        let settings = [(quote!(capacity), capacity), (quote!(feedback_limit), feedback_limit)];
        let settings = settings.map(|(name, setting)| match setting {
            Some(Expr::Closure(closure)) => quote!(#name: {
                let #read: fn(&Self) -> ::core::primitive::usize = #closure;
                #option::Some(#read(#wiring))
            }),
            Some(_) => quote!(#name: #option::None),
            None => quote!(#name: #shared.#name),
        });
        quote!(#private::Sizes { #(#settings),* })
    };
    let (own, fields) = (sizes(&header.mailbox), fields.iter().map(|field| sizes(&field.mailbox)));
    Some(quote! {
        fn read_wiring_sizes(#wiring: &Self) -> ::std::vec::Vec<#private::Sizes> {
            #[allow(unused_variables)]
            let #shared = <#private::Sizes as ::core::default::Default>::default();
            let #shared = #own;
            ::std::vec![#(#fields,)* #shared]
        }
    })
}

//! The `match` from a job to the user's function.

use proc_macro2::{Ident, Span, TokenStream};
use quote::{ToTokens, quote, quote_spanned};
use syn::ext::IdentExt;
use syn::spanned::Spanned;
use syn::{ReturnType, Type};

use super::names::Variant;
use super::parse::{Function, Passing, Reactor, Trigger};
use crate::support::{Runtime, local, respan, whole_span};

/// `run` and `schedule`, and if any function is async, `is_async` and `run_async`.
pub(super) fn methods(reactor: &Reactor, variants: &[Variant<'_>]) -> TokenStream {
    let (runtime, private) = (&reactor.header.runtime, reactor.header.runtime.private());
    let [state, job, cx, meter] = ["state", "job", "cx", "meter"].map(local);
    let mut variants = variants.iter().enumerate();
    let (mut now, mut later, mut later_patterns) = (Vec::new(), Vec::new(), Vec::new());
    let mut schedule = TokenStream::new();
    for (index, function) in reactor.functions.iter().enumerate() {
        schedule.extend(match &function.trigger {
            Trigger::Every(period) => period.start(runtime, function, index),
            Trigger::Loop => quote!(#private::set_looping(#cx, true);),
            _ => quote!(),
        });
        let (place, input) = (!function.is_hook()).then(|| variants.next()).flatten().unzip();
        let variant = input.map(|input| &input.name);
        let pattern = match function.trigger {
            Trigger::Start => quote!(#private::Job::Start),
            Trigger::Stop => quote!(#private::Job::Stop),
            Trigger::Every(_) => quote!(#private::Job::Tick(#index)),
            Trigger::Loop => quote!(#private::Job::Loop),
            Trigger::BatchEnd => quote!(#private::Job::BatchEnd),
            Trigger::Event { .. } => quote!(#private::Job::Event(Input::#variant(_))),
        };
        let run = run(runtime, function, input);
        let begin = place
            .filter(|_| !function.is_async())
            .map(|place| quote!(#meter.begin_handler(#place);));
        let arm = quote!(::core::option::Option::Some(#pattern) => { #begin #run });
        if function.is_async() {
            later.push(arm);
            later_patterns.push(pattern);
        } else {
            now.push(arm);
        }
    }

    let arguments = quote! {
        #state: &mut Self,
        #job: &mut ::core::option::Option<#private::Job<Self::Input>>,
        #cx: &mut #runtime::reactor::Cx<Self::Output>,
    };
    let run_async = (!later.is_empty()).then(|| {
        quote! {
            #[inline]
            fn is_async(#job: &#private::Job<Self::Input>) -> ::core::primitive::bool {
                #(::core::matches!(#job, #later_patterns))||*
            }

            #[allow(unreachable_patterns)]
            async fn run_async(#arguments) -> #private::Outcome {
                match *#job { #(#later)* _ => ::core::result::Result::Ok(()) }
            }
        }
    });
    quote! {
        #[cfg_attr(not(debug_assertions), inline(always))]
        #[allow(unreachable_patterns)]
        fn run(#arguments #meter: #private::Meter<'_>) -> #private::Outcome {
            match *#job { #(#now)* _ => ::core::result::Result::Ok(()) }
        }

        #run_async

        fn schedule(#state: &Self, #cx: &mut #runtime::reactor::Cx<Self::Output>) -> #private::Outcome {
            #schedule
            ::core::result::Result::Ok(())
        }
    }
}

/// An expression for the outcome of `function`.
///
/// The event leaves the job only inside the closure, so that in a debug build the frame of the
/// `match` has no copy of any event.
fn run(runtime: &Runtime, function: &Function, input: Option<&Variant<'_>>) -> TokenStream {
    let private = runtime.private();
    let [job, message, event, responder, returned, cx] =
        ["job", "message", "event", "responder", "result", "cx"].map(local);
    let result = result(runtime, function, input.map(|input| &input.checked));
    let (ending, bind) = if let Some(((ty, passing), input)) = function.event().zip(input) {
        let Variant { name, checked, .. } = input;
        let mutable = matches!(passing, Passing::Exclusive).then(|| quote!(mut));
        let select = quote! {
            |#message| match #message { Input::#name(#message) => #message, _ => ::core::unreachable!() }
        };
        let open = quote!(#private::open::<#checked, Self::Input>(#job, #select, #responder));
        let ending = if function.observes() { quote!(observer) } else { quote!(handler) };
        (
            quote!(#private::#ending::<#checked>()),
            quote!(let #mutable #event: #ty = #private::cast(#open);),
        )
    } else {
        let name = function.name().unraw().to_string();
        let stage = match function.trigger {
            Trigger::Start => quote!(Start),
            Trigger::Stop => quote!(Stop),
            _ => quote!(Hook(#name)),
        };
        (quote!(#private::hook(#private::Stage::#stage)), quote!())
    };
    let call = if function.is_async() {
        quote!(#private::catch_async(::core::pin::pin!(async move { #bind #result })).await)
    } else {
        quote!(#private::catch(move || { #bind #result }))
    };
    let first = if input.is_some() {
        quote!(::core::option::Option::None)
    } else {
        quote!(::core::option::Option::Some(()))
    };
    let is_loop = matches!(function.trigger, Trigger::Loop);
    let settle = is_loop.then(|| quote!(let #returned = #private::loop_again(#returned, #cx);));
    quote!({
        let mut #responder = #first;
        let #returned = {
            let (#cx, #responder) = (&mut *#cx, &mut #responder);
            #call
        };
        #settle
        #ending.finish(#responder, #returned, #cx)
    })
}

/// The call, with its return value checked against the event. Each piece is placed on the part of
/// the signature that a type error in it would be about.
fn result(runtime: &Runtime, function: &Function, checked: Option<&Type>) -> TokenStream {
    let (name, private) = (function.name(), runtime.private());
    let at = |variable: &str, index: usize| {
        let mut variable = local(variable);
        variable.set_span(variable.span().located_at(function.argument(index).span()));
        variable
    };
    let mut arguments = vec![at("state", 0).into_token_stream()];
    let (subject, reply) = if let Some((ty, passing)) = function.event() {
        let event = at("event", 1);
        arguments.push(match passing {
            Passing::Value => quote!(#event),
            Passing::Shared => quote!(&#event),
            Passing::Exclusive => quote!(&mut #event),
        });
        (quote!(#ty), quote!(#private::ReplyTo<#checked>))
    } else {
        let is_loop = matches!(function.trigger, Trigger::Loop);
        (
            quote!(#private::Hook),
            if is_loop { quote!(::core::ops::ControlFlow<()>) } else { quote!(()) },
        )
    };
    if function.signature.inputs.len() > arguments.len() {
        arguments.push(at("cx", arguments.len()).into_token_stream());
    }

    let (first, _) = match &function.signature.output {
        ReturnType::Default => whole_span(name),
        ReturnType::Type(_, returned) => whole_span(returned),
    };
    let span = Span::mixed_site().located_at(first);
    let returned = Ident::new("__returned", span);
    let module = function
        .part
        .as_ref()
        .map_or_else(|| quote_spanned!(span=> self), |part| respan(part.to_token_stream(), span));
    let mut call = quote_spanned!(span=> #module::#name(#(#arguments),*));
    if function.is_async() {
        // Awaiting it by value would put a second copy of it on the stack of a debug build.
        call = quote_spanned!(span=> ::core::pin::pin!(#call).await);
    }
    let private = runtime.private_at(span);
    let expected = if function.observes() {
        quote_spanned!(span=> ObserverReturn::<#subject, _>)
    } else {
        quote_spanned!(span=> HandlerReturn::<Self, #subject, #reply, _>)
    };
    quote_spanned!(span=> {
        let #returned = #call;
        #private::#expected::into_returned(#returned)
    })
}

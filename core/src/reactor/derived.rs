//! What generated code needs for events and reactors.

pub use super::activity::Meter;
pub use super::call::{
    HandlerReturn, Hook, ObserverReturn, Outcome, catch, catch_async, handler, hook, loop_again,
    observer, open,
};
pub use super::failure::Stage;
pub use super::keyed::{
    AllKeyed, ForAnyEntity, KeyedBy, Misfit, copy_message, event_in, refuse_message,
};
pub use super::lists::{Asks, AsksAll, At, Emits, Handles, InputsOf, Owns, Sends, Silent};
pub use super::period::{read_period, start_configured_ticks};
pub use super::schedule::{set_looping, start_ticks};
pub use super::spec::{HandlerSpec, ReactorSpec};
pub use super::{Job, SendReactor};
pub use crate::event::message::{
    Asked, Cloner, Fired, Message, Payload, Question, ReplyTo, Router, cast, same, take_as,
};
pub use crate::event::name::TypeName;
pub use crate::event::reply::Responder;
pub use crate::event::spec::{EventSpec, NotClone, Probe};
pub use crate::event::stand_in::{
    OrStandIn, Unfit, fired, require_event, require_fireable, require_request,
};

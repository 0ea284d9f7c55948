//! What generated code calls. None of it is API.

pub use crate::packet::derived::*;
pub use crate::reset::fields::{Footprint, Shrink, Wipe, reset_with};

#[cfg(feature = "std")]
pub use crate::{
    event::{
        message::{Asked, Cloner, Fired, Message, Question, ReplyTo, Router, cast, same},
        name::TypeName,
        reply::Responder,
        spec::{EventSpec, NotClone, Probe},
        stand_in::{OrStandIn, Unfit, require_event, require_request},
    },
    reactor::{
        Job, SendReactor,
        call::{HandlerReturn, Outcome, Start, Stop, handle, hook, hook_async, open},
        cx::{Asks, At, Emits},
        failure::Stage,
        spec::{HandlerSpec, ReactorSpec},
    },
    wiring::{
        fields::Nth,
        graph::{Declaration, FieldSpec, Graph, Index, MailboxSpec, Place, check},
        outputs::Outputs,
    },
};

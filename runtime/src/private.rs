//! What generated code calls. None of it is API.

pub use crate::packet::bits::{deposit, extract, pack, unpack};
pub use crate::packet::derived::{
    Count, check_count, decode_counted, decode_fixed, decode_prefix_len, encode_prefix_len,
    failed_assertion, known_tag, sum, tag_is_unique, unknown_tag, unmet_assertion,
};
pub use crate::packet::sequence::{DecodeSequence, EncodeSequence};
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

//! Encoding payloads with few allocations.

use bytes::{Bytes, BytesMut};

use super::Portable;
use crate::nats::{BridgeError, BridgeErrorKind};
use crate::packet::{ByteOrder, Writer};

/// Payloads up to this size are cut from a shared block.
const SMALL: usize = 2 << 10;
const BLOCK: usize = 16 << 10;

#[derive(Default)]
pub(in crate::nats) struct Encoder {
    scratch: Vec<u8>,
    block: BytesMut,
}

impl Encoder {
    pub(in crate::nats) fn encode(
        &mut self,
        value: &impl Portable,
        subject: &str,
    ) -> Result<Bytes, BridgeError> {
        self.scratch.clear();
        let written = Writer::new(&mut self.scratch).write(value, ByteOrder::Big);
        if let Err(cause) = written {
            self.scratch = Vec::new();
            return Err(BridgeError::new(BridgeErrorKind::Codec, subject, cause));
        }
        if self.scratch.len() > SMALL {
            self.scratch.shrink_to_fit();
            return Ok(std::mem::take(&mut self.scratch).into());
        }
        if self.block.capacity() < self.scratch.len() {
            self.block.reserve(BLOCK);
        }
        self.block.extend_from_slice(&self.scratch);
        Ok(self.block.split().freeze())
    }
}

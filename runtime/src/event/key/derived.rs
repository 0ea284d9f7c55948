//! What generated code needs for keys.

pub use super::EncodeKey;

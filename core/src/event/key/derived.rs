//! What generated code needs for keys.

pub use super::EncodeKey;
pub use super::probe::{
    Fallback, Flag, IsDebug, IsEncoded, IsListed, IsShaped, KeyField, KeyType, Printer, True,
    measure,
};
pub use super::shape::common_shape;
pub use super::typed::{Admits, HasKey, IntoKey, Key, Listed};

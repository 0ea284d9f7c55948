//! Clearing a value for reuse while it keeps its memory.

pub(crate) mod fields;
mod footprint;
mod foreign;
mod impls;

pub use self::footprint::Footprint;

/// Puts a value back into its fresh state, keeping what it has allocated.
///
/// Numbers become zero, options `None`, and strings and collections empty. [Derive
/// it](../derive.Reset.html) for your own types.
///
/// ```
/// use eventwire::Reset;
///
/// #[derive(Reset, Default, Debug, PartialEq)]
/// struct Line {
///     number: u32,
///     text: String,
/// }
///
/// let mut line = Line { number: 7, text: "seven".into() };
/// line.reset();
/// assert_eq!(line, Line::default());
/// assert!(line.text.capacity() >= 5);
/// ```
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be reset",
    label = "does not implement `Reset`",
    note = "derive `Reset` for it, or mark the field `#[reset(value = ..)]`, `#[reset(with = ..)]` \
            or `#[reset(skip)]`",
    note = "keep a `Pooled` field in an `Option` or a `Vec`, so that a reset can release it"
)]
pub trait Reset {
    /// Clears the value in place.
    fn reset(&mut self);

    /// The memory that `reset` keeps, by which a pool notices a value that has outgrown its use.
    ///
    /// The derive adds up the fields. The default is none, and a pool then keeps the value however large it is.
    #[inline]
    fn reset_footprint(&self) -> Footprint {
        Footprint::NONE
    }
}

//! What the options of `#[reset(..)]` do to a field.

use zeroize::Zeroize;

/// A collection whose capacity can be capped.
#[diagnostic::on_unimplemented(
    message = "`{Self}` has no capacity for `max_capacity` to cap",
    label = "not a string or a growable collection",
    note = "for a nested type, put the option on its own fields"
)]
pub trait Shrink {
    /// Gives up the capacity beyond `most` items.
    fn shrink(&mut self, most: usize);
}

/// A value that can be overwritten in a way that the optimiser keeps.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be wiped",
    label = "does not implement `zeroize::Zeroize`",
    note = "`wipe` is for numbers, strings, and arrays, vectors and options of them"
)]
pub trait Wipe {
    /// Overwrites the value, and its spare capacity, with zeros.
    fn wipe(&mut self);
}

#[diagnostic::do_not_recommend]
impl<T: Zeroize + ?Sized> Wipe for T {
    #[inline]
    fn wipe(&mut self) {
        self.zeroize();
    }
}

/// Calls the function of `#[reset(with = ..)]`, giving a closure its argument's type.
#[inline]
pub fn reset_with<T>(field: &mut T, function: impl FnOnce(&mut T)) {
    function(field);
}

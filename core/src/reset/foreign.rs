//! `Reset` for the types of other crates that can be the field of a packet.

#[cfg(feature = "arrayvec")]
const _: () = {
    use arrayvec::{ArrayString, ArrayVec};

    #[diagnostic::do_not_recommend]
    impl<T, const CAPACITY: usize> super::Reset for ArrayVec<T, CAPACITY> {
        #[inline]
        fn reset(&mut self) {
            self.clear();
        }
    }

    #[diagnostic::do_not_recommend]
    impl<const CAPACITY: usize> super::Reset for ArrayString<CAPACITY> {
        #[inline]
        fn reset(&mut self) {
            self.clear();
        }
    }
};

#[cfg(feature = "smallvec")]
const _: () = {
    use smallvec::{Array, SmallVec};

    use super::Footprint;

    #[diagnostic::do_not_recommend]
    impl<A: Array> super::Reset for SmallVec<A> {
        #[inline]
        fn reset(&mut self) {
            self.clear();
        }

        #[inline]
        fn reset_footprint(&self) -> Footprint {
            if self.spilled() {
                Footprint::of::<A::Item>(self.len(), self.capacity())
            } else {
                Footprint::NONE
            }
        }
    }

    #[diagnostic::do_not_recommend]
    impl<A: Array> super::fields::Shrink for SmallVec<A> {
        #[inline]
        fn shrink(&mut self, most: usize) {
            // `grow` sets any capacity that holds the items, and moves them inline if they fit.
            if self.capacity() > most {
                self.grow(most.max(self.len()));
            }
        }
    }
};

/// Becomes the nil UUID.
#[cfg(feature = "uuid")]
#[diagnostic::do_not_recommend]
impl super::Reset for uuid::Uuid {
    #[inline]
    fn reset(&mut self) {
        *self = Self::nil();
    }
}

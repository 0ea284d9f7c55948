//! UTF-8 validation. The `web logs` benchmarks justify the `unsafe`.

#![expect(unsafe_code)]

/// `is_ascii` covers less than this; longer text goes to the vector validator.
const LONG: usize = 64;

/// The text, or how many of the bytes are valid.
#[inline]
pub(crate) fn validate(bytes: &[u8]) -> Result<&str, usize> {
    if bytes.len() < LONG && is_ascii(bytes) {
        // SAFETY: ASCII is valid UTF-8.
        return Ok(unsafe { str::from_utf8_unchecked(bytes) });
    }
    validate_in_full(bytes)
}

fn validate_in_full(bytes: &[u8]) -> Result<&str, usize> {
    simdutf8::compat::from_utf8(bytes).map_err(|error| error.valid_up_to())
}

/// Four overlapping loads cover a whole range of lengths, so that no loop depends on the length.
#[inline]
fn is_ascii(bytes: &[u8]) -> bool {
    #[inline]
    fn covered<const N: usize>(bytes: &[u8], middle: usize) -> bool {
        let last = bytes.len() - N;
        let mut all = [0; N];
        for at in [0, middle, last - middle, last] {
            all.iter_mut().zip(&bytes[at..at + N]).for_each(|(all, byte)| *all |= byte);
        }
        let mut word = [0; 16];
        word[..N].copy_from_slice(&all);
        u128::from_ne_bytes(word) & u128::from_ne_bytes([0x80; 16]) == 0
    }

    match bytes.len() {
        len @ 16.. => covered::<16>(bytes, len / 32 * 16),
        len @ 4.. => covered::<4>(bytes, len / 8 * 4),
        len @ 1.. => covered::<1>(bytes, len / 2),
        0 => true,
    }
}

#[cfg(test)]
mod tests {
    use super::{LONG, validate};

    #[test]
    fn a_stray_byte_is_found_at_every_place_in_every_length() {
        for len in 0..LONG + 20 {
            let mut bytes = alloc::vec![b'a'; len];
            assert_eq!(validate(&bytes).map(str::len), Ok(len));
            for at in 0..len {
                bytes[at] = 0x80;
                assert_eq!(validate(&bytes), Err(at));
                bytes[at] = b'a';
            }
        }
    }
}

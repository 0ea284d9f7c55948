//! UTF-8 validation. The `web logs` benchmarks justify the `unsafe`.

#![expect(unsafe_code)]

/// From this length on, the vector validator is as quick as a check for ASCII.
const LONG: usize = 128;

/// The text, or how many of the bytes are valid.
#[inline]
pub(super) fn validate(bytes: &[u8]) -> Result<&str, usize> {
    if bytes.len() < LONG && is_ascii(bytes) {
        // SAFETY: ASCII is valid UTF-8.
        return Ok(unsafe { str::from_utf8_unchecked(bytes) });
    }
    validate_in_full(bytes)
}

fn validate_in_full(bytes: &[u8]) -> Result<&str, usize> {
    simdutf8::compat::from_utf8(bytes).map_err(|error| error.valid_up_to())
}

/// The last word overlaps the others, so that no bytes are left to test one by one.
#[inline]
fn is_ascii(bytes: &[u8]) -> bool {
    let word = |bytes: &[u8; 8]| u64::from_ne_bytes(*bytes);
    let all = if let Some(last) = bytes.last_chunk::<16>() {
        let both =
            |pair: &[u8; 16]| pair.as_chunks().0.iter().fold(0, |all, half| all | word(half));
        let (mut all, mut rest) = (both(last), bytes);
        while let Some((pair, after)) = rest.split_first_chunk() {
            all |= both(pair);
            if all & HIGH_BITS != 0 {
                return false;
            }
            rest = after;
        }
        all
    } else if let (Some(first), Some(last)) = (bytes.first_chunk(), bytes.last_chunk()) {
        word(first) | word(last)
    } else if let (Some(first), Some(last)) = (bytes.first_chunk(), bytes.last_chunk()) {
        u64::from(u32::from_ne_bytes(*first) | u32::from_ne_bytes(*last))
    } else if let (Some(first), Some(last)) = (bytes.first(), bytes.last()) {
        u64::from(first | bytes[bytes.len() / 2] | last)
    } else {
        0
    };
    all & HIGH_BITS == 0
}

const HIGH_BITS: u64 = u64::from_ne_bytes([0x80; 8]);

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

//! UTF-8, from every source.

use eventwire::buffer::TextMode::{self, Lossy, Strict};
use eventwire::buffer::{BufferError, Rope};

use crate::sources::{Source, for_every_source};

fn line(source: &mut Source, limit: usize, mode: TextMode) -> Result<Option<String>, BufferError> {
    read!(source, read_line / read_line_blocking(limit, mode))
}

fn chars(source: &mut Source, count: usize, mode: TextMode) -> Result<String, BufferError> {
    read!(source, read_chars / read_chars_blocking(count, mode))
}

fn chars_up_to(source: &mut Source, count: usize, mode: TextMode) -> Result<String, BufferError> {
    read!(source, read_chars_up_to / read_chars_up_to_blocking(count, mode))
}

fn until(source: &mut Source, ends: &[char], limit: usize) -> Result<String, BufferError> {
    read!(source, read_text_to_delimiter / read_text_to_delimiter_blocking(ends, limit, Strict))
}

#[track_caller]
fn assert_lines(text: &str, expected: &[&str]) {
    for_every_source(text.as_bytes(), |source| {
        let (mut lines, mut read) = (Vec::new(), String::from("stale"));
        while read!(source, read_line_into / read_line_into_blocking(&mut read, 8, Strict)).unwrap()
        {
            lines.push(read.clone());
        }
        assert_eq!(lines, expected, "{text:?}");
        assert_eq!(line(source, 8, Strict).unwrap(), None);
    });
}

#[test]
fn lines_end_in_lf_cr_lf_or_cr() {
    assert_lines("", &[]);
    assert_lines("a\rb", &["a", "b"]);
    assert_lines("a\r", &["a"]);
    assert_lines("a\r\n", &["a"]);
    assert_lines("\n\r\r\n\n\r", &["", "", "", "", ""]);
    assert_lines("one\n🦀é\r\n12345678\r\n\r\nlast", &["one", "🦀é", "12345678", "", "last"]);
}

#[test]
fn a_file_from_windows_reads_like_a_clean_one() {
    assert_lines("\u{feff}name,age\r\nZoë,7\r\n", &["name,age", "Zoë,7"]);
    assert_lines("\u{feff}\r\n\u{fefc}", &["", "\u{fefc}"]);
    assert_lines("\u{feff}", &[]);
    for_every_source("\u{feff}a".as_bytes(), |source| {
        let mut skip =
            || read!(source, skip_bom / skip_bom_blocking(), |rope| Ok(rope.skip_bom())).unwrap();
        assert_eq!([skip(), skip()], [true, false]);
        assert_eq!(source.rest(), b"a");
    });
}

#[test]
fn utf_16_is_named_as_the_cause() {
    for bytes in [b"\xff\xfea\0\n\0", b"\xfe\xff\0a\0\n"] {
        for_every_source(bytes, |source| {
            assert!(line(source, 80, Strict).unwrap_err().to_string().contains("is UTF-16"));
        });
    }
}

#[test]
fn the_lf_of_a_cr_lf_never_reaches_a_binary_read() {
    for_every_source(b"head\r\n\nbody", |source| {
        assert_eq!(line(source, 80, Strict).unwrap().unwrap(), "head");
        assert_eq!(source.rest(), b"\nbody");
    });
}

#[test]
fn a_line_past_its_limit_is_refused_and_stays() {
    for text in ["12345\nx", "12345", "\u{feff}12345\r\n"] {
        for_every_source(text.as_bytes(), |source| {
            assert_fails!(line(source, 4, Strict), TooLong { limit: 4 });
            assert_eq!(line(source, 5, Strict).unwrap().unwrap(), "12345");
        });
    }
}

#[test]
fn invalid_text_is_an_error_with_its_offset_or_is_replaced() {
    let bytes = b"\xc3\xa9a\xf0\x9f\xa6z\xff\n";
    for_every_source(bytes, |source| {
        assert_fails!(line(source, 80, Strict), InvalidText { offset: 3, .. });
        assert_fails!(chars(source, 3, Strict), InvalidText { offset: 3, .. });
        assert_fails!(chars_up_to(source, 80, Strict), InvalidText { offset: 3, .. });
        assert_fails!(until(source, &['z'], 80), InvalidText { offset: 3, .. });
        assert_fails!(until(source, &['→'], 80), InvalidText { offset: 3, .. });
        assert_fails!(
            read!(source, read_text / read_text_blocking(1, Strict)),
            InvalidText { offset: 0, .. }
        );
        assert_eq!(line(source, 80, Lossy).unwrap().unwrap(), "éa\u{fffd}z\u{fffd}");
    });
}

#[test]
fn text_is_read_by_bytes_and_by_characters() {
    for_every_source("aé€🦀aé€🦀aé€🦀".as_bytes(), |source| {
        assert_eq!(chars(source, 0, Strict).unwrap(), "");
        assert_eq!(chars(source, 4, Strict).unwrap(), "aé€🦀");
        assert_eq!(read!(source, read_text / read_text_blocking(10, Strict)).unwrap(), "aé€🦀");
        assert_eq!(chars_up_to(source, 1, Strict).unwrap(), "a");
        assert_fails!(chars(source, 5, Strict), Truncated { missing: 2 });
        assert_fails!(
            read!(source, read_text / read_text_blocking(10, Strict)),
            Truncated { missing: 1 }
        );
        assert_eq!(chars_up_to(source, usize::MAX, Strict).unwrap(), "é€🦀");
    });
}

#[test]
fn input_that_ends_inside_a_character_is_short_or_replaced() {
    for_every_source(b"a\xf0\x9f", |source| {
        assert_fails!(chars(source, 2, Strict), Truncated { .. });
        assert_fails!(chars(source, 3, Lossy), Truncated { .. });
        assert_fails!(chars_up_to(source, 2, Strict), InvalidText { offset: 1, .. });
        assert_eq!(chars(source, 2, Lossy).unwrap(), "a\u{fffd}");
    });
}

#[test]
fn text_stops_before_any_of_its_delimiters() {
    for_every_source("né,ü→€;end".as_bytes(), |source| {
        assert_fails!(until(source, &[';', ','], 2), TooLong { limit: 2 });
        assert_eq!(until(source, &[';', ','], 3).unwrap(), "né");
        assert_fails!(until(source, &['→', ';'], 2), TooLong { limit: 2 });
        assert_eq!(until(source, &['→', ';'], 3).unwrap(), ",ü");
        assert_eq!(until(source, &['1', '2', '3', ';'], 80).unwrap(), "→€");
        assert_eq!(until(source, &['→'], 4).unwrap(), ";end");
    });
}

#[test]
fn replacement_agrees_with_the_standard_library() {
    let mut random = fastrand::Rng::with_seed(1);
    let alphabet = b"a\x80\x9f\xa0\xbf\xc2\xe0\xed\xf0\xf4\xff";
    for _ in 0..2000 {
        let bytes: Vec<_> = (0..8).map(|_| *random.choice(alphabet).unwrap()).collect();
        let mut rope: Rope = bytes.chunks(3).map(Rope::from).collect();
        for expected in String::from_utf8_lossy(&bytes).chars() {
            assert_eq!(rope.read_chars(1, Lossy).unwrap(), expected.to_string(), "{bytes:x?}");
        }
        assert!(rope.is_empty());
    }
}

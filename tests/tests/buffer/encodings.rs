//! Text that is not UTF-8.

use encoding_rs::{Encoding, ISO_2022_JP, SHIFT_JIS, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use eventwire::buffer::TextMode::{Lossy, Strict};
use eventwire::buffer::{Rope, TextDecoder, byte_channel};

use crate::Watched;
use crate::sources::for_every_source;

#[test]
fn each_encoding_writes_and_reads_its_own_bytes() {
    let cases: [(&Encoding, &str, &[u8]); _] = [
        (WINDOWS_1252, "é€", b"\xe9\x80"),
        (SHIFT_JIS, "aあ", b"a\x82\xa0"),
        (ISO_2022_JP, "あ", b"\x1b$B$\"\x1b(B"),
        (UTF_16LE, "a🦀", b"a\0\x3e\xd8\x80\xdd"),
        (UTF_16BE, "a🦀", b"\0a\xd8\x3e\xdd\x80"),
    ];
    for (encoding, text, bytes) in cases {
        let (mut writer, mut reader) = byte_channel(64);
        writer.write_encoded_blocking(text, encoding, Strict).unwrap();
        writer.close().unwrap();
        assert_eq!(reader.read_remaining_blocking(64).unwrap(), bytes);
        for_every_source(bytes, |source| {
            let read =
                read!(source, read_encoded / read_encoded_blocking(bytes.len(), encoding, Strict));
            assert_eq!(read.unwrap(), text);
        });
    }
}

#[test]
fn a_file_reads_the_same_however_windows_saved_it() {
    let pool = Watched::new(1);
    for encoding in [UTF_8, UTF_16LE, UTF_16BE, WINDOWS_1252] {
        let mut file = pool.builder();
        file.write_bom(encoding);
        file.write_encoded("name;€\r\nZoë;7\r\n", encoding, Strict).unwrap();
        let (mut file, mut text) = (file.build(), Rope::new());
        let mut decoder = TextDecoder::new(WINDOWS_1252, Strict);
        while let Ok(byte) = file.read_rope(1) {
            text.append(decoder.decode(&byte).unwrap());
        }
        text.append(decoder.finish().unwrap());
        let lines: Vec<_> = std::iter::from_fn(|| text.read_line(80, Strict).unwrap()).collect();
        assert_eq!(lines, ["name;€", "Zoë;7"], "{encoding:?}");
    }
}

#[test]
fn invalid_bytes_are_located_and_stay_or_are_replaced() {
    for (bytes, replaced) in
        [(&b"\xff\xfea\0\x3e\xd8b\0"[..], "a\u{fffd}b"), (b"\xff\xfea\0b", "a\u{fffd}")]
    {
        for_every_source(bytes, |source| {
            let mut read = |mode| {
                read!(source, read_encoded / read_encoded_blocking(bytes.len(), UTF_8, mode))
            };
            assert_eq!(read(Strict).unwrap_err().to_string(), "invalid UTF-16LE at byte 4");
            assert_eq!(read(Lossy).unwrap(), replaced);
        });
    }
}

#[test]
fn a_character_that_an_encoding_lacks_is_refused_or_replaced() {
    let pool = Watched::new(8);
    let mut builder = pool.builder();
    let error = builder.write_encoded("a→b", WINDOWS_1252, Strict).unwrap_err();
    assert_eq!(error.to_string(), "'→' cannot be written in windows-1252");
    builder.write_encoded("あ🦀あ", ISO_2022_JP, Lossy).unwrap();
    let len = builder.len();
    assert_eq!(builder.build().read_encoded(len, ISO_2022_JP, Strict).unwrap(), "あ?あ");
}

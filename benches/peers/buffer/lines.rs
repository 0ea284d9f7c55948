//! Reads 1 MiB of lines into one reused string. `BufRead` reads straight from a slice.

use std::hint::black_box;
use std::io::BufRead;

use eventwire::buffer::{Rope, TextMode};

use crate::suite::Suite;

pub(super) fn read(suite: &mut Suite) {
    for (name, word, most) in
        [("short lines", "ab ", 8), ("log lines", "word ", 32), ("lines beyond ASCII", "süß€ ", 20)]
    {
        let (mut random, mut text) = (fastrand::Rng::with_seed(1), String::new());
        while text.len() < 1 << 20 {
            text.extend([&word.repeat(random.usize(..=most)), "\n"]);
        }
        let (rope, mut line) = (Rope::build(|builder| builder.write_text(&text)), String::new());
        let mut group = suite.work(name, text.lines().count() as u64);
        group.bench("eventwire", |bencher| {
            bencher.iter(|| {
                let (mut rope, mut len) = (rope.clone(), 0);
                while rope.read_line_into(&mut line, 4096, TextMode::Strict).unwrap() {
                    len += black_box(&line).len() + 1;
                }
                assert_eq!(len, text.len());
            });
        });
        group.bench("BufRead", |bencher| {
            bencher.iter(|| {
                let (mut bytes, mut len) = (text.as_bytes(), 0);
                line.clear();
                while bytes.read_line(&mut line).unwrap() > 0 {
                    len += black_box(&line).len();
                    line.clear();
                }
                assert_eq!(len, text.len());
            });
        });
    }
}

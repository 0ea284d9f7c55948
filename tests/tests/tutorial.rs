//! Follows the tutorial as a reader would, in a crate of its own, and then talks to the servers that it builds.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::path::{Path, PathBuf};
use std::process::{Child, Command};
use std::time::Duration;
use std::{fmt, fs};

use eventwire_tests::{Scratch, eventually};

const TUTORIAL: &str = include_str!("../../docs/tutorial.md");
const README: &str = include_str!("../../README.md");

/// The language and the text of each block of code.
fn blocks(page: &str) -> impl Iterator<Item = (&str, &str)> {
    page.split("```").skip(1).step_by(2).filter_map(|block| block.split_once('\n'))
}

/// The items of a file or of a module, which blank lines keep apart.
#[derive(Default)]
struct Items(Vec<String>);

impl Items {
    fn parse(text: &str, indent: &str) -> Self {
        let mut items = Vec::<String>::new();
        for paragraph in text.trim_end().split("\n\n") {
            match items.last_mut() {
                Some(item) if paragraph.starts_with(&format!("{indent} ")) => {
                    item.extend(["\n\n", paragraph]);
                }
                _ => items.push(paragraph.into()),
            }
        }
        Self(items)
    }

    /// Such as `mod room`.
    fn name(item: &str) -> Option<[&str; 2]> {
        let words: Vec<_> = item.split([' ', '\n', '(', ';']).collect();
        words.windows(2).find(|pair| ["mod", "struct", "fn"].contains(&pair[0]))?.try_into().ok()
    }

    fn find(&mut self, name: [&str; 2]) -> Option<&mut String> {
        self.0.iter_mut().find(|item| Self::name(item) == Some(name))
    }

    fn merge(&mut self, changes: Self) {
        for change in changes.0 {
            match Self::name(&change).and_then(|name| self.find(name)) {
                Some(item) => *item = change,
                None => self.0.push(change),
            }
        }
    }

    /// An indented block goes inside `mod room`.
    fn apply(&mut self, block: &str) {
        if !block.starts_with(' ') {
            return self.merge(Self::parse(block, ""));
        }
        let room = self.find(["mod", "room"]).unwrap();
        let (head, body) = room.strip_suffix('}').unwrap().split_once("{\n").unwrap();
        let mut inside = Self::parse(body, "    ");
        inside.merge(Self::parse(block, "    "));
        *room = format!("{head}{{\n{inside}\n}}");
    }
}

impl fmt::Display for Items {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.0.join("\n\n"))
    }
}

struct Crate {
    folder: PathBuf,
    /// In place of the tutorial's 7000 and 7001.
    ports: [u16; 2],
}

impl Crate {
    fn new() -> Self {
        let checkout = Path::new(env!("CARGO_MANIFEST_DIR")).join("..");
        let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("tutorial");
        fs::create_dir_all(folder.join("src")).unwrap();
        fs::write(
            folder.join("Cargo.toml"),
            "[package]\nname = 'chat'\nedition = '2024'\n[workspace]\n",
        )
        .unwrap();
        fs::write(folder.join("src/main.rs"), "").unwrap();
        fs::copy(checkout.join("Cargo.lock"), folder.join("Cargo.lock")).unwrap();
        let listeners = [(); 2].map(|()| TcpListener::bind("127.0.0.1:0").unwrap());
        let made = Self { folder, ports: listeners.map(|free| free.local_addr().unwrap().port()) };
        for line in
            blocks(TUTORIAL).next().unwrap().1.lines().filter(|line| line.starts_with("cargo add"))
        {
            let line = line.replace("<this checkout>", "*");
            let words =
                line.split(' ').skip(1).map(|word| word.replace('*', checkout.to_str().unwrap()));
            made.cargo(&words.collect::<Vec<_>>()).unwrap();
        }
        made
    }

    /// Gives what it has printed to standard error.
    fn cargo(&self, arguments: &[impl AsRef<std::ffi::OsStr>]) -> Result<String, String> {
        let mut cargo = Command::new(env!("CARGO"));
        cargo.args(arguments).args(["--quiet", "--offline"]).env("CARGO_TARGET_DIR", "target");
        let output = cargo.current_dir(&self.folder).output().unwrap();
        let errors = String::from_utf8(output.stderr).unwrap();
        if output.status.success() {
            Ok(errors)
        } else {
            Err(errors + &String::from_utf8_lossy(&output.stdout))
        }
    }

    fn build(&self, command: &str, source: &str) -> Result<String, String> {
        let [chat, page] = self.ports;
        let source =
            source.replace(":7000", &format!(":{chat}")).replace(" 7001)", &format!(" {page})"));
        fs::write(self.folder.join("src/main.rs"), source).unwrap();
        self.cargo(&[command])
    }

    fn start(&self, folder: &Scratch) -> Server {
        fs::create_dir_all(folder).unwrap();
        Server(
            Command::new(self.folder.join("target/debug/chat"))
                .current_dir(folder)
                .spawn()
                .unwrap(),
        )
    }
}

struct Server(Child);

impl Drop for Server {
    fn drop(&mut self) {
        self.0.kill().and_then(|()| self.0.wait()).unwrap();
    }
}

fn connect(port: u16) -> TcpStream {
    let mut socket = None;
    eventually(|| {
        socket = TcpStream::connect(("127.0.0.1", port)).ok();
        socket.is_some()
    });
    socket
        .inspect(|socket| socket.set_read_timeout(Some(Duration::from_secs(30))).unwrap())
        .unwrap()
}

/// Connects, says `text`, and returns the first line that somebody has said.
fn first_line(port: u16, text: &str) -> String {
    let mut socket = connect(port);
    socket.write_all(text.as_bytes()).unwrap();
    BufReader::new(socket).lines().map(Result::unwrap).find(|line| line.contains(':')).unwrap()
}

#[test]
#[ignore = "builds the library once more"]
fn the_readme_and_each_step_of_the_tutorial_do_what_they_say() {
    let (chat, folder) = (Crate::new(), Scratch::default());
    let [("rust", server), ("text", error), ..] = blocks(README).collect::<Vec<_>>()[..] else {
        panic!()
    };
    assert_eq!(blocks(TUTORIAL).nth(1), Some(("rust", server)));
    let without_room =
        server.replace("    room: room::Room,\n", "").replace(", room: room::Room", "");
    let refusal = chat.build("build", &without_room).unwrap_err();
    assert!(refusal.contains(error), "{refusal}");
    assert_eq!(chat.build("build", server), Ok(String::new()));
    let running = chat.start(&folder);
    assert_eq!(first_line(chat.ports[0], "hello\r\n"), "guest 1: hello");
    drop(running);

    let mut source = Items::default();
    for step in TUTORIAL.split("\n## ").filter(|step| step.contains("```rust")) {
        for (language, block) in blocks(step) {
            if language == "rust" {
                source.apply(block);
            } else if language == "text" {
                let refusal = chat.build("build", &source.to_string()).unwrap_err();
                assert!(refusal.contains(block), "{refusal}");
            }
        }
        // Each step ends without a warning.
        let commands = if step.contains("#[test]") || step.contains("cfg(test)") {
            &["test", "build"][..]
        } else {
            &["build"]
        };
        for command in commands {
            let errors = chat.build(command, &source.to_string()).unwrap_or_else(|errors| errors);
            assert!(errors.is_empty(), "{}\n{errors}", step.lines().next().unwrap());
        }
    }

    let running = chat.start(&folder);
    assert_eq!(first_line(chat.ports[0], "remember this\n"), "guest 1: remember this");
    drop(running);
    let _running = chat.start(&folder);
    assert_eq!(first_line(chat.ports[0], ""), "guest 1: remember this");
    let (mut page, mut report) = (connect(chat.ports[1]), String::new());
    page.write_all(b"GET /status.json HTTP/1.0\r\n\r\n").unwrap();
    page.read_to_string(&mut report).unwrap();
    assert!(report.contains("\"memory.room\""), "{report}");
}

//! Scripted clients, each a wiring with sockets of its own.

use std::error::Error;
use std::net::Ipv4Addr;

use eventwire::net::{Connector, Udp};
use eventwire::prelude::*;

use crate::protocol::{self, Hello, Notice, Positions, Request, RoomId};
use crate::sockets::Addresses;

#[derive(Clone, Copy)]
pub struct Script {
    pub name: &'static str,
    pub password: &'static str,
    pub room: RoomId,
    pub stride: u32,
}

#[wiring(together)]
struct Client {
    tcp: Connector<Notice, Request>,
    udp: Udp<Positions, Hello>,
    bot: bot::Bot,
}

/// Plays all scripts at once on a server on loopback, and returns the notice that ended each.
pub async fn play(server: Addresses, scripts: &[Script]) -> Result<Vec<Notice>, Box<dyn Error>> {
    futures::future::try_join_all(scripts.iter().map(|&script| play_one(server, script))).await
}

async fn play_one(server: Addresses, script: Script) -> Result<Notice, Box<dyn Error>> {
    let client = Client {
        tcp: Connector::tcp(server.tcp).framing(protocol::framing()),
        udp: Udp::bind((Ipv4Addr::LOCALHOST, 0))?,
        bot: bot::Bot::new(script, server.udp),
    };
    let client = client.spawn(Tokio::new())?;
    client.ended().await?;
    let result = client.shutdown().await?.bot.result;
    Ok(result.ok_or_else(|| format!("{} has no connection to the server", script.name))?)
}

#[reactor(emits(Transmit<Request>, Transmit<Hello, SocketAddr>))]
mod bot {
    use std::net::SocketAddr;
    use std::time::Duration;

    use eventwire::net::{Closed, OpenFailed, Opened, Received, Transmit};

    use super::Script;
    use crate::protocol::{Command, Hello, Login, Notice, Positions, Request};

    #[state]
    pub struct Bot {
        script: Script,
        server: SocketAddr,
        /// Set until the server confirms it, as a datagram may be lost.
        hello: Option<Hello>,
        pub result: Option<Notice>,
    }

    impl Bot {
        pub const fn new(script: Script, server: SocketAddr) -> Self {
            Self { script, server, hello: None, result: None }
        }

        fn greet(&self, cx: &mut Cx) {
            if let Some(hello) = self.hello {
                cx.emit(Transmit::to(self.server, hello));
            }
        }
    }

    /// A connector has one connection, so "all" is the server.
    fn send(command: Command, cx: &mut Cx) {
        cx.emit(Transmit::to_all(Request::Command(command)));
    }

    #[on]
    fn opened(bot: &Bot, _: Opened<Notice>, cx: &mut Cx) {
        let (name, password) = (bot.script.name.into(), bot.script.password.into());
        cx.emit(Transmit::to_all(Request::Login(Login { name, password })));
    }

    #[on]
    fn notice(bot: &mut Bot, Received(_, notice): Received<Notice>, cx: &mut Cx) {
        match notice {
            Notice::Welcome(hello) => {
                bot.hello = Some(hello);
                bot.greet(cx);
            }
            Notice::Reachable => {
                bot.hello = None;
                send(Command::Join(bot.script.room), cx);
            }
            Notice::Started => send(Command::Run(bot.script.stride), cx),
            Notice::SlowDown => {}
            Notice::Over { .. } | Notice::Refused(_) | Notice::Goodbye => {
                bot.result.get_or_insert(notice);
                cx.stop();
            }
        }
    }

    #[on(every = Duration::from_millis(100))]
    fn greet_again(bot: &Bot, cx: &mut Cx) {
        bot.greet(cx);
    }

    #[on]
    fn positions(bot: &Bot, Received(from, _): Received<Positions, SocketAddr>, cx: &mut Cx) {
        if from == bot.server {
            send(Command::Run(bot.script.stride), cx);
        }
    }

    /// A connector would go on trying.
    #[on]
    fn open_failed(_: &Bot, _: OpenFailed<Notice>, cx: &mut Cx) {
        cx.stop();
    }

    #[on]
    fn closed(_: &Bot, _: Closed<Notice>, cx: &mut Cx) {
        cx.stop();
    }
}

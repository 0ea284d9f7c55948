//! Scripted clients.

use std::error::Error;
use std::sync::mpsc;
use std::thread;

use eventwire::wiring::Handle;

use crate::auth::Accounts;
use crate::client::{Action, Command, Login, Notice, RoomId, ToClient};
use crate::server::Server;

pub struct Bot {
    pub name: &'static str,
    pub password: &'static str,
    pub room: RoomId,
    pub stride: u32,
}

/// Plays until each bot has a result, and returns those. A bot's index is its connection.
pub fn play<A: Accounts>(
    server: &Handle<Server<A>>,
    bots: &[Bot],
) -> Result<Vec<Notice>, Box<dyn Error>> {
    // If one thread both read and fired, it could wait for a server that waits for it to read.
    let (mut subscription, (forward, notices)) = (server.subscribe::<ToClient>()?, mpsc::channel());
    thread::spawn(move || {
        std::iter::from_fn(|| subscription.recv_blocking())
            .all(|notice| forward.send(notice).is_ok())
    });
    for (connection, bot) in (0..).zip(bots) {
        let (name, password) = (bot.name.into(), bot.password.into());
        server.fire_blocking(Login { connection, name, password })?;
    }
    let mut results = vec![None; bots.len()];
    while results.contains(&None) {
        let ToClient(connection, notice) = notices.recv()?;
        let index = usize::try_from(connection)?;
        let action = match notice {
            Notice::Welcome => Action::Join(bots[index].room),
            Notice::Started | Notice::At(_) => Action::Run(bots[index].stride),
            Notice::SlowDown => continue,
            Notice::Over { .. } | Notice::Refused(_) | Notice::Goodbye => {
                results[index].get_or_insert(notice);
                Action::Quit
            }
        };
        server.fire_blocking(Command(connection, action))?;
    }
    Ok(results.into_iter().flatten().collect())
}

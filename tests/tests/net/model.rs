//! Peers that act at random, under every order of delivery.

use std::time::Duration;

use eventwire::net::{Listener, MemoryPeer, MemoryPort};
use eventwire::packet::Line;
use eventwire::prelude::*;
use fastrand::Rng;

use crate::server::Echo;

#[wiring]
struct Tight {
    #[mailbox(capacity = 2)]
    clients: Vec<Listener<Line>>,
    #[mailbox(capacity = 2)]
    echo: Vec<Echo>,
}

struct Peer {
    end: MemoryPeer,
    written: Vec<u8>,
    has_ended: bool,
    is_cut: bool,
}

impl Peer {
    fn act(&mut self, random: &mut Rng) {
        match random.u8(..40) {
            0 => (self.end.end(), self.has_ended = true).0,
            1 => (self.end.cut(), self.is_cut = true).0,
            2..6 => self.end.stall(random.bool()),
            _ if self.has_ended || self.is_cut => {}
            _ => {
                let byte = |random: &mut Rng| {
                    if random.u8(..4) == 0 { b'\n' } else { random.u8(b'0'..=b'9') }
                };
                let piece: Vec<_> = (0..random.usize(..200)).map(|_| byte(random)).collect();
                self.end.write(&piece);
                self.written.extend(piece);
            }
        }
    }
}

#[test]
fn each_peer_gets_its_own_lines_in_order_and_each_opening_has_one_closing() {
    for seed in 0..150 {
        let (port, echo, random) = (MemoryPort::new(), Echo::default(), &mut Rng::with_seed(seed));
        let clients = Listener::memory(&port).behind_after(64).linger(Duration::from_hours(1));
        let (clients, shards) = (clients.shards(random.usize(1..3)), random.usize(1..3));
        let mut server =
            Tight { clients, echo: vec![echo.clone(); shards] }.inline_seeded(seed).unwrap();
        let mut peers = Vec::new();
        for _ in 0..100 {
            match random.usize(..peers.len() + 2).checked_sub(2) {
                Some(at) => Peer::act(&mut peers[at], random),
                None if random.u8(..3) > 0 => server.advance(Duration::from_millis(1)).unwrap(),
                None => peers.push(Peer {
                    end: port.connect(),
                    written: vec![],
                    has_ended: false,
                    is_cut: false,
                }),
            }
        }
        peers.iter().for_each(|peer| peer.end.stall(false));
        server.settle().unwrap();
        server.shutdown().unwrap();

        for Peer { end, mut written, has_ended, is_cut } in peers.drain(..) {
            if has_ended && written.last().is_some_and(|last| *last != b'\n') {
                written.push(b'\n');
            }
            written
                .truncate(written.iter().rposition(|byte| *byte == b'\n').map_or(0, |at| at + 1));
            let echoed = end.read();
            assert!(
                if is_cut { written.starts_with(&echoed) } else { written == echoed },
                "seed {seed}"
            );
            assert!(end.is_closed());
        }
        let log = echo.log.entries();
        for id in log.iter().filter_map(|entry| entry.strip_suffix("opened")) {
            let own: Vec<_> = log.iter().filter_map(|entry| entry.strip_prefix(id)).collect();
            let ["opened", between @ .., last] = &own[..] else { panic!("seed {seed}: {own:?}") };
            assert!(between.iter().all(|entry| entry.contains("queued")), "seed {seed}: {own:?}");
            assert!(!last.contains("queued"), "seed {seed}: {own:?}");
        }
    }
}

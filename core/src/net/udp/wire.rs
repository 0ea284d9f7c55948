//! What carries the datagrams of a field: a socket, or a port in memory.

use std::io::{self, ErrorKind};
use std::net::SocketAddr;
use std::task::{Context, Poll, ready};

use tokio::io::Interest;
use tokio::net::UdpSocket;

#[cfg(target_os = "linux")]
use super::many as system;
#[cfg(not(target_os = "linux"))]
use super::single as system;
use crate::buffer::Rope;
use crate::net::MemoryPort;
use crate::net::site::{require_runtime, used_up};

/// The most datagrams in one call.
pub(super) const BATCH: usize = 32;

/// A datagram to send. It lies in one piece.
pub(super) type Outgoing = (SocketAddr, Rope);

/// Is given each datagram that has come. One that is too long may have been cut, but not to `max_len`.
pub(super) type Deliver<'a> = &'a mut dyn FnMut(SocketAddr, &[u8]);

pub(super) enum Wire {
    Bound(std::net::UdpSocket),
    /// With room for a batch. The system gives that memory only as far as datagrams fill it.
    Running(UdpSocket, Vec<u8>),
    Memory(MemoryPort),
    Closed,
}

impl Wire {
    pub(super) fn start(&mut self, max_len: usize) -> io::Result<()> {
        *self = match std::mem::replace(self, Self::Closed) {
            Self::Bound(socket) => {
                require_runtime()?;
                // Where datagrams come one by one, one that does not fit may be an error.
                let room = vec![0; (BATCH * (max_len + 1)).max(super::LONGEST)];
                Self::Running(UdpSocket::from_std(socket)?, room)
            }
            Self::Closed => return Err(used_up()),
            wire => wire,
        };
        Ok(())
    }

    /// Receives at least one datagram, and returns how many.
    pub(super) fn poll_receive(
        &mut self,
        task: &mut Context<'_>,
        deliver: Deliver<'_>,
    ) -> Poll<io::Result<usize>> {
        match self {
            Self::Running(socket, room) => loop {
                ready!(socket.poll_recv_ready(task))?;
                match socket.try_io(Interest::READABLE, || system::receive(socket, room, deliver)) {
                    Err(error) if is_passing(&error) => {}
                    received => return Poll::Ready(received),
                }
            },
            Self::Memory(port) => {
                let (sender, datagram) = ready!(port.poll_datagram(task.waker()));
                deliver(sender, &datagram);
                Poll::Ready(Ok(1))
            }
            Self::Bound(_) | Self::Closed => Poll::Pending,
        }
    }

    /// Sends at least the first of `datagrams`, and returns how many. An error is about the first.
    pub(super) fn poll_send(
        &self,
        task: &mut Context<'_>,
        datagrams: &[Outgoing],
    ) -> Poll<io::Result<usize>> {
        match self {
            Self::Running(socket, _) => loop {
                ready!(socket.poll_send_ready(task))?;
                match socket.try_io(Interest::WRITABLE, || system::send(socket, datagrams)) {
                    Err(error) if is_passing(&error) => {}
                    sent => return Poll::Ready(sent),
                }
            },
            Self::Memory(port) => {
                datagrams.iter().for_each(|(to, bytes)| port.record_sent(*to, bytes.to_vec()));
                Poll::Ready(Ok(datagrams.len()))
            }
            Self::Bound(_) | Self::Closed => Poll::Ready(Err(ErrorKind::NotConnected.into())),
        }
    }
}

/// Whether to ask again. A refusal or a reset is the news that an earlier datagram has found nobody.
fn is_passing(error: &io::Error) -> bool {
    use ErrorKind::{ConnectionRefused, ConnectionReset, Interrupted, WouldBlock};
    matches!(error.kind(), WouldBlock | Interrupted | ConnectionRefused | ConnectionReset)
}

#[cfg(test)]
mod tests {
    use super::super::single;
    use super::*;

    type Receive = fn(&UdpSocket, &mut [u8], Deliver<'_>) -> io::Result<usize>;
    type Send = fn(&UdpSocket, &[Outgoing]) -> io::Result<usize>;

    /// How many datagrams each call has sent, and what each has received, with room for two bytes each.
    fn exchange(write: Send, receive: Receive) -> (Vec<usize>, Vec<Vec<Vec<u8>>>) {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_io().build().unwrap();
        let socket = runtime.block_on(UdpSocket::bind("127.0.0.1:0")).unwrap();
        let own = socket.local_addr().unwrap();
        let datagrams = [&b""[..], b"a", b"long"].map(|bytes| (own, Rope::from(bytes)));
        let (mut sent, mut received) = (Vec::new(), Vec::<Vec<_>>::new());
        while let rest @ [_, ..] = &datagrams[sent.iter().sum()..] {
            sent.push(write(&socket, rest).unwrap());
        }
        while received.concat().len() < datagrams.len() {
            let mut call = Vec::new();
            runtime.block_on(socket.readable()).unwrap();
            let count = receive(&socket, &mut [0; BATCH * 2], &mut |from, bytes| {
                assert_eq!(from, own);
                call.push(bytes.to_vec());
            });
            assert_eq!(count.unwrap_or(0), call.len());
            received.extend((!call.is_empty()).then_some(call));
        }
        (sent, received)
    }

    #[test]
    #[cfg(target_os = "linux")]
    fn one_call_carries_several_datagrams() {
        let (sent, received) = exchange(system::send, system::receive);
        assert_eq!((sent, received), (vec![3], vec![vec![vec![], b"a".to_vec(), b"lo".to_vec()]]));
    }

    #[test]
    fn other_systems_carry_the_same_one_by_one() {
        let (sent, received) = exchange(single::send, single::receive);
        assert_eq!(
            (sent, received.concat()),
            (vec![1; 3], vec![vec![], b"a".to_vec(), b"long".to_vec()])
        );
    }
}

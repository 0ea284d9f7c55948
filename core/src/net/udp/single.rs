//! One datagram in each system call, where there is no call for several.

use std::io;

use socket2::SockRef;
use tokio::net::UdpSocket;

use super::wire::{Deliver, Outgoing};

pub(super) fn receive(
    socket: &UdpSocket,
    room: &mut [u8],
    deliver: Deliver<'_>,
) -> io::Result<usize> {
    let (len, sender) = socket.try_recv_from(room)?;
    deliver(sender, &room[..len]);
    Ok(1)
}

pub(super) fn send(socket: &UdpSocket, datagrams: &[Outgoing]) -> io::Result<usize> {
    let Some((recipient, bytes)) = datagrams.first() else { return Ok(0) };
    SockRef::from(socket)
        .send_to(bytes.as_slice().unwrap_or_default(), &(*recipient).into())
        .map(|_| 1)
}

//! As little MQTT as the load needs, so that the generator leaves the cores to the broker.

use std::io::{self, Read, Write};
use std::net::{SocketAddr, TcpStream};
use std::time::Duration;

pub(crate) const TOPIC: &str = "load/a";
const PAYLOAD: usize = 64;

fn exchange(mut socket: &TcpStream, request: &[u8], expected: &[u8]) -> io::Result<()> {
    let mut answer = vec![0; expected.len()];
    socket.write_all(request)?;
    socket.read_exact(&mut answer)?;
    if answer == expected { Ok(()) } else { Err(io::Error::other(format!("answered {answer:x?}"))) }
}

pub(crate) fn connect(broker: SocketAddr) -> io::Result<TcpStream> {
    let (socket, patience) = (TcpStream::connect(broker)?, Some(Duration::from_secs(20)));
    socket
        .set_nodelay(true)
        .and(socket.set_read_timeout(patience))
        .and(socket.set_write_timeout(patience))?;
    // Not every broker takes a client without an id or a keep-alive.
    let id = format!("{:05}", socket.local_addr()?.port());
    let request = [b"\x10\x11\0\x04MQTT\x04\x02\x02\0\0\x05", id.as_bytes()].concat();
    exchange(&socket, &request, b"\x20\x02\0\0").map(|()| socket)
}

pub(crate) fn subscribe(broker: SocketAddr, filter: &str, qos: u8) -> io::Result<TcpStream> {
    let (socket, len) = (connect(broker)?, u8::try_from(filter.len()).map_err(io::Error::other)?);
    let request = [&[0x82, len + 5, 0, 1, 0, len], filter.as_bytes(), &[qos]].concat();
    exchange(&socket, &request, &[0x90, 3, 0, 1, qos]).map(|()| socket)
}

/// The length of every message of this `QoS`.
pub(crate) const fn message_len(qos: u8) -> usize {
    4 + TOPIC.len() + 2 * qos as usize + PAYLOAD
}

/// Appends a message whose payload begins with its number and a time.
#[expect(clippy::cast_possible_truncation, reason = "the lengths are small, and identifiers wrap")]
pub(crate) fn write_message(bytes: &mut Vec<u8>, qos: u8, number: u64, time: u64) {
    bytes.extend([0x30 | qos << 1, message_len(qos) as u8 - 2, 0, TOPIC.len() as u8]);
    bytes.extend(TOPIC.as_bytes());
    if qos > 0 {
        bytes.extend(((number % 65_535) as u16 + 1).to_be_bytes());
    }
    bytes.extend([number.to_le_bytes(), time.to_le_bytes()].as_flattened());
    bytes.extend([0; PAYLOAD - 16]);
}

/// The number and the time of a message. Its acknowledgement, if it needs one, is appended to `answers`.
pub(crate) fn read_message(message: &[u8], qos: u8, answers: &mut Vec<u8>) -> (u64, u64) {
    let (header, payload) = message.split_at(message.len() - PAYLOAD);
    assert_eq!(header[0], 0x30 | qos << 1);
    if qos > 0 {
        answers.extend([0x40, 2, header[header.len() - 2], header[header.len() - 1]]);
    }
    let words = payload.as_chunks().0;
    (u64::from_le_bytes(words[0]), u64::from_le_bytes(words[1]))
}

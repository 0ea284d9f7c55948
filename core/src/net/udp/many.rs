//! Several datagrams in one system call: Linux's `recvmmsg` and `sendmmsg`.

#![expect(unsafe_code, reason = "the standard library and tokio have no such call")]

use std::os::fd::AsRawFd;
use std::{array, io, mem, ptr};

use libc::{c_uint, iovec, mmsghdr};
use socket2::{SockAddr, SockAddrStorage};
use tokio::net::UdpSocket;

use super::wire::{BATCH, Deliver, Outgoing};

const NO_BYTES: iovec = iovec { iov_base: ptr::null_mut(), iov_len: 0 };

const fn blank_headers() -> [mmsghdr; BATCH] {
    // SAFETY: it has only integers and raw pointers, for which zeros are valid.
    unsafe { mem::zeroed() }
}

fn count_of(returned: libc::c_int) -> io::Result<usize> {
    usize::try_from(returned).map_err(|_| io::Error::last_os_error())
}

/// Each datagram gets an equal share of `room`, and is cut to that.
pub(super) fn receive(
    socket: &UdpSocket,
    room: &mut [u8],
    deliver: Deliver<'_>,
) -> io::Result<usize> {
    let share = room.len() / BATCH;
    let mut senders: [_; BATCH] = array::from_fn(|_| SockAddrStorage::zeroed());
    let (mut headers, mut slices) = (blank_headers(), [NO_BYTES; BATCH]);
    let places = room.chunks_exact_mut(share).zip(&mut slices).zip(&mut senders);
    for (mmsghdr { msg_hdr: header, .. }, ((bytes, slice), sender)) in
        headers.iter_mut().zip(places)
    {
        *slice = iovec { iov_base: bytes.as_mut_ptr().cast(), iov_len: bytes.len() };
        (header.msg_iov, header.msg_iovlen) = (slice, 1);
        (header.msg_namelen, header.msg_name) = (sender.size_of(), ptr::from_mut(sender).cast());
    }
    let (fd, most) = (socket.as_raw_fd(), c_uint::try_from(BATCH).unwrap_or(1));
    // SAFETY: each header points to a slice and to room for an address of the stated lengths. They do not
    // overlap, outlive the call, and are not otherwise used until it has returned.
    let count =
        count_of(unsafe { libc::recvmmsg(fd, headers.as_mut_ptr(), most, 0, ptr::null_mut()) })?;
    for ((header, sender), bytes) in
        headers[..count].iter().zip(senders).zip(room.chunks_exact(share))
    {
        // SAFETY: the system has written an address of this length there.
        let sender = unsafe { SockAddr::new(sender, header.msg_hdr.msg_namelen) };
        let sender =
            sender.as_socket().ok_or_else(|| io::Error::other("it is no socket for UDP"))?;
        deliver(sender, &bytes[..share.min(header.msg_len as usize)]);
    }
    Ok(count)
}

pub(super) fn send(socket: &UdpSocket, datagrams: &[Outgoing]) -> io::Result<usize> {
    let recipients: [_; BATCH] =
        array::from_fn(|at| datagrams.get(at).map(|(to, _)| SockAddr::from(*to)));
    let (mut headers, mut slices, mut count) = (blank_headers(), [NO_BYTES; BATCH], 0);
    let places = datagrams.iter().zip(&mut slices).zip(recipients.iter().flatten());
    for (mmsghdr { msg_hdr: header, .. }, (((_, bytes), slice), recipient)) in
        headers.iter_mut().zip(places)
    {
        let bytes = bytes.as_slice().unwrap_or_default();
        *slice = iovec { iov_base: bytes.as_ptr().cast_mut().cast(), iov_len: bytes.len() };
        (header.msg_iov, header.msg_iovlen) = (slice, 1);
        (header.msg_namelen, header.msg_name) =
            (recipient.len(), recipient.as_ptr().cast_mut().cast());
        count += 1;
    }
    // SAFETY: each of the first `count` headers points to a slice and to an address of the stated lengths,
    // which outlive the call, and which the system only reads.
    count_of(unsafe { libc::sendmmsg(socket.as_raw_fd(), headers.as_mut_ptr(), count, 0) })
}

//! One publisher and four subscribers, each of which checks that it gets every message in order.

use std::io::{self, Read, Write};
use std::net::{Shutdown, SocketAddr, TcpStream};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::thread::{self, Thread};
use std::time::{Duration, Instant};

use crate::client::{TOPIC, connect, message_len, read_message, subscribe, write_message};

const SUBSCRIBERS: usize = 4;
/// How far the publisher may be ahead of the slowest subscriber, so that no broker needs to drop any.
const WINDOW: u64 = 8192;
const BURST: u64 = 512;
/// In place of a time, it marks the last message.
const LAST: u64 = u64::MAX;

struct Run {
    qos: u8,
    start: Instant,
    publisher: Thread,
    received: [AtomicU64; SUBSCRIBERS],
}

impl Run {
    fn now(&self) -> u64 {
        self.start.elapsed().as_nanos().try_into().unwrap_or(LAST)
    }

    /// Returns the latency of each message that has a time.
    fn receive(&self, mut socket: TcpStream, received: &AtomicU64) -> io::Result<Vec<u64>> {
        let (mut buffer, mut filled, mut count) = (vec![0; 256 << 10], 0, 0);
        let (mut answers, mut latencies, len) = (Vec::new(), Vec::new(), message_len(self.qos));
        loop {
            match socket.read(&mut buffer[filled..])? {
                0 => return Err(io::ErrorKind::UnexpectedEof.into()),
                read => filled += read,
            }
            let now = self.now();
            for message in buffer[..filled].chunks_exact(len) {
                let (number, time) = read_message(message, self.qos, &mut answers);
                assert_eq!(number, count, "a message is lost or out of order");
                count += 1;
                match time {
                    LAST => return Ok(latencies),
                    0 => {}
                    _ => latencies.push(now - time),
                }
            }
            buffer.copy_within(filled - filled % len..filled, 0);
            filled %= len;
            socket.write_all(answers.drain(..).as_slice())?;
            received.store(count, Relaxed);
            self.publisher.unpark();
        }
    }
}

/// Lets `publish` send messages, and say how many. Returns that count, the time, and the latencies.
fn run(
    broker: SocketAddr,
    qos: u8,
    publish: impl FnOnce(&Run, &TcpStream) -> io::Result<u64>,
) -> io::Result<(u64, Duration, Vec<u64>)> {
    let sockets =
        (0..SUBSCRIBERS).map(|_| subscribe(broker, TOPIC, qos)).collect::<io::Result<Vec<_>>>()?;
    let (socket, received) = (&connect(broker)?, Default::default());
    let run = &Run { qos, start: Instant::now(), publisher: thread::current(), received };
    thread::scope(|scope| {
        scope.spawn(|| io::copy(&mut { socket }, &mut io::sink()));
        let receive = |(socket, received)| scope.spawn(move || run.receive(socket, received));
        let subscribers: Vec<_> = sockets.into_iter().zip(&run.received).map(receive).collect();
        let (count, mut last, mut latencies) = (publish(run, socket)?, Vec::new(), Vec::new());
        write_message(&mut last, qos, count, LAST);
        { socket }.write_all(&last)?;
        for subscriber in subscribers {
            latencies.extend(subscriber.join().expect("its checks hold")?);
        }
        let time = run.start.elapsed();
        socket.shutdown(Shutdown::Both).map(|()| (count, time, latencies))
    })
}

/// Deliveries a second, with a publisher that sends as fast as they arrive.
#[expect(clippy::cast_precision_loss, reason = "a rate")]
pub(crate) fn flood(broker: SocketAddr, qos: u8, span: Duration) -> io::Result<f64> {
    let (count, time, _) = run(broker, qos, |run, mut socket| {
        let (mut sent, mut bytes) = (0, Vec::new());
        while run.start.elapsed() < span {
            if run.received.iter().any(|received| sent + BURST > received.load(Relaxed) + WINDOW) {
                thread::park_timeout(span);
                continue;
            }
            (sent..sent + BURST).for_each(|number| write_message(&mut bytes, qos, number, 0));
            socket.write_all(bytes.drain(..).as_slice())?;
            sent += BURST;
        }
        Ok(sent)
    })?;
    Ok((count * SUBSCRIBERS as u64) as f64 / time.as_secs_f64())
}

/// The median and the 99th percentile of the latency in microseconds, at `rate` messages a second.
#[expect(clippy::cast_precision_loss, reason = "a time")]
pub(crate) fn pace(broker: SocketAddr, rate: u32, span: Duration) -> io::Result<[f64; 2]> {
    let (_, _, mut latencies) = run(broker, 0, |run, mut socket| {
        let (mut sent, mut bytes, mut due) = (0, Vec::new(), Duration::ZERO);
        while due < span {
            due += Duration::from_secs(1) / rate;
            thread::sleep(due.saturating_sub(run.start.elapsed()));
            write_message(&mut bytes, 0, sent, run.now());
            socket.write_all(bytes.drain(..).as_slice())?;
            sent += 1;
        }
        Ok(sent)
    })?;
    latencies.sort_unstable();
    Ok([50, 99].map(|percent| latencies[latencies.len() * percent / 100] as f64 / 1000.0))
}

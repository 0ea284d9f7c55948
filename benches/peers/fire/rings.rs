//! Rings and channels with a thread of their own to read them.

use std::hint::{black_box, spin_loop};
use std::sync::mpsc;
use std::thread::{self, JoinHandle};

use disruptor::wait_strategies::WaitStrategy;
use disruptor::{Producer as _, Sequence};

use super::SLOTS;

/// One thread's way to send numbers.
pub(super) trait Producer: Send {
    fn send(&mut self, number: u64);

    fn send_up_to(&mut self, end: u64) {
        for number in 0..end {
            self.send(black_box(number));
        }
    }
}

impl<F: FnMut(u64) + Send> Producer for F {
    #[inline(always)]
    #[expect(
        clippy::inline_always,
        reason = "as a loop that calls the library itself would have it"
    )]
    fn send(&mut self, number: u64) {
        self(number);
    }
}

/// What the receiver does with each number.
pub(super) trait Consumer: Send + 'static {
    fn take(&mut self, number: u64);
}

/// Dropping it ends the receiver, which must not spin beside the next case.
pub(super) struct Running {
    pub(super) producers: Vec<Box<dyn Producer>>,
    reader: Option<JoinHandle<()>>,
}

impl Running {
    pub(super) fn new<P: Producer + 'static>(
        producers: impl IntoIterator<Item = P>,
        reader: Option<JoinHandle<()>>,
    ) -> Self {
        let boxed =
            producers.into_iter().map(|producer| -> Box<dyn Producer> { Box::new(producer) });
        Self { producers: boxed.collect(), reader }
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        self.producers.clear();
        if let Some(reader) = self.reader.take() {
            reader.join().unwrap();
        }
    }
}

pub(super) fn disruptor(wait: impl WaitStrategy + 'static, mut consumer: impl Consumer) -> Running {
    let ring = disruptor::build_single_producer(SLOTS, || 0, wait);
    let mut ring = ring.handle_events_with(move |number, _, _| consumer.take(*number)).build();
    Running::new([move |number| ring.publish(|slot| *slot = number)], None)
}

#[derive(Clone, Copy)]
struct Yield;

impl WaitStrategy for Yield {
    fn wait_for(&self, _: Sequence) {
        thread::yield_now();
    }
}

/// With more threads than cores, one that spins keeps the core from the one that it waits for.
pub(super) fn yielding_disruptor(producers: usize, mut consumer: impl Consumer) -> Running {
    let ring = disruptor::build_multi_producer(SLOTS, || 0, Yield);
    let ring = ring.handle_events_with(move |number, _, _| consumer.take(*number)).build();
    let producer = |_| {
        let mut ring = ring.clone();
        move |number| {
            while ring.try_publish(|slot| *slot = number).is_err() {
                thread::yield_now();
            }
        }
    };
    Running::new((0..producers).map(producer), None)
}

pub(super) fn rtrb(mut consumer: impl Consumer) -> Running {
    let (mut writer, mut reader) = rtrb::RingBuffer::new(SLOTS);
    let reader = thread::spawn(move || {
        loop {
            match reader.pop() {
                Ok(number) => consumer.take(number),
                Err(_) if reader.is_abandoned() => break,
                Err(_) => spin_loop(),
            }
        }
    });
    let producer = move |number| {
        while writer.push(number).is_err() {
            spin_loop();
        }
    };
    Running::new([producer], Some(reader))
}

macro_rules! channels {
    ($($name:ident: $new:path),+) => {$(
        pub(super) fn $name(producers: usize, mut consumer: impl Consumer) -> Running {
            let (sender, receiver) = $new(SLOTS);
            let reader = thread::spawn(move || {
                while let Ok(number) = receiver.recv() {
                    consumer.take(number);
                }
            });
            let producer = |_| {
                let sender = sender.clone();
                move |number| sender.send(number).unwrap()
            };
            Running::new((0..producers).map(producer), Some(reader))
        }
    )+};
}

channels!(crossbeam: crossbeam_channel::bounded, kanal: kanal::bounded, sync_channel: mpsc::sync_channel);

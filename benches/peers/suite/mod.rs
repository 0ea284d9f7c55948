//! Criterion, with a record of each case for the table.

mod allocator;
mod report;

use std::hint::black_box;
use std::time::{Duration, Instant};

use criterion::{Criterion, SamplingMode, Throughput};

const SAMPLES: usize = 10;
/// The whole suite runs this often, so that a spell of noise does not fall on one library alone.
const ROUNDS: usize = 5;

pub(crate) struct Suite {
    criterion: Criterion,
    topic: &'static str,
    figures: Vec<Figure>,
}

/// One library on one kind of work. Names that begin with `eventwire` are ours, and those with
/// `limit: ` are what no general library could beat.
struct Figure {
    topic: &'static str,
    work: String,
    name: String,
    /// The median for one operation.
    nanoseconds: f64,
    allocations: Option<f64>,
    /// The start of the names of a peer that it gets a row beside, though another may be stronger.
    also_beside: Option<&'static str>,
}

pub(crate) struct Work<'a> {
    suite: &'a mut Suite,
    name: String,
    operations: u64,
}

pub(crate) struct Bencher {
    iterations: u64,
    elapsed: Duration,
}

impl Suite {
    /// Measures the cases that the command line selects, and reports them.
    pub(crate) fn run(cases: fn(&mut Self)) -> std::io::Result<()> {
        let round = || {
            let criterion = Criterion::default()
                .sample_size(SAMPLES)
                .warm_up_time(Duration::from_millis(50))
                .measurement_time(Duration::from_millis(200))
                .nresamples(1001);
            let mut suite =
                Self { criterion: criterion.configure_from_args(), topic: "", figures: Vec::new() };
            cases(&mut suite);
            Some(suite.figures).filter(|figures| !figures.is_empty())
        };
        let rounds: Vec<_> = std::iter::from_fn(round).take(ROUNDS).collect();
        if rounds.is_empty() { Ok(()) } else { report::write(&rounds) }
    }

    /// The heading of the work that follows.
    pub(crate) const fn topic(&mut self, heading: &'static str) {
        self.topic = heading;
    }

    /// A kind of work, of which one iteration is this many operations.
    pub(crate) fn work(&mut self, name: impl Into<String>, operations: u64) -> Work<'_> {
        Work { suite: self, name: name.into(), operations }
    }
}

impl Work<'_> {
    /// Returns whether it was measured, and neither filtered out nor only tested.
    #[expect(clippy::cast_precision_loss, reason = "averages")]
    pub(crate) fn bench(&mut self, name: &str, mut case: impl FnMut(&mut Bencher)) -> bool {
        let mut samples = Vec::new();
        let mut run = |iterations| {
            let mut bencher = Bencher { iterations, elapsed: Duration::ZERO };
            case(&mut bencher);
            bencher.elapsed
        };
        let mut group = self.suite.criterion.benchmark_group(&self.name);
        group.throughput(Throughput::Elements(self.operations)).sampling_mode(SamplingMode::Flat);
        group.bench_function(name, |bencher| {
            bencher.iter_custom(|iterations| {
                let elapsed = run(iterations);
                samples.push((elapsed.div_f64(iterations as f64 / 1e6), iterations));
                elapsed
            });
        });
        group.finish();
        // Those before the last few are the warm-up.
        let Some(samples) = samples.last_chunk_mut::<SAMPLES>() else { return false };
        samples.sort();
        let (million_iterations, iterations) = samples[SAMPLES / 2];
        let allocations = allocator::count(|| _ = run(iterations));
        let operations = self.operations as f64;
        self.suite.figures.push(Figure {
            topic: self.suite.topic,
            also_beside: None,
            work: self.name.clone(),
            name: name.into(),
            nanoseconds: million_iterations.as_secs_f64() * 1e3 / operations,
            allocations: Some(allocations as f64 / iterations as f64 / operations),
        });
        true
    }

    /// Records the median and the 99th percentile of what `once` returns, all of which it adds to `delays`.
    pub(crate) fn bench_delays(
        &mut self,
        name: &str,
        delays: &mut Vec<Duration>,
        mut once: impl FnMut() -> Duration,
    ) -> bool {
        let was_measured = self.bench(name, |bencher| bencher.iter(|| delays.push(once())));
        if was_measured {
            self.suite.figures.pop();
            delays.sort();
            self.note("median", name, delays[delays.len() / 2]);
            self.note("99th percentile", name, delays[delays.len() * 99 / 100]);
        }
        was_measured
    }

    /// Gives the case `ours`, which has been run, a second row beside `peer`.
    pub(crate) fn also_beside(&mut self, ours: &str, peer: &'static str) {
        let is_it = |figure: &&mut Figure| figure.work == self.name && figure.name == ours;
        if let Some(figure) = self.suite.figures.iter_mut().find(is_it) {
            figure.also_beside = Some(peer);
        }
    }

    /// Records another aspect of a case that has been measured.
    pub(crate) fn note(&mut self, aspect: &str, name: &str, time: Duration) {
        let (work, nanoseconds) = (format!("{}, {aspect}", self.name), time.as_secs_f64() * 1e9);
        let topic = self.suite.topic;
        self.suite.figures.push(Figure {
            topic,
            also_beside: None,
            work,
            name: name.into(),
            nanoseconds,
            allocations: None,
        });
    }
}

impl Bencher {
    #[inline]
    #[expect(clippy::iter_not_returning_iterator, reason = "named after criterion's")]
    pub(crate) fn iter<T>(&mut self, mut once: impl FnMut() -> T) {
        let start = Instant::now();
        for _ in 0..self.iterations {
            black_box(once());
        }
        self.elapsed = start.elapsed();
    }

    /// For a case that times the given number of iterations itself.
    pub(crate) fn iter_custom(&mut self, time: impl FnOnce(u64) -> Duration) {
        self.elapsed = time(self.iterations);
    }
}

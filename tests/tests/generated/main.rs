//! Generated behaviour, run on every runner and held against a model.
//!
//! A seed chooses one of the [`wirings`] and a [`plan`] for it. Its [`reactors`] follow the plan
//! and write a [`log`], while [`drive`] plays the world outside. The [`model`] then judges the log.
//! A seed fixes the plan, but not the order in which threads run.
//!
//! | Variable | Meaning |
//! |---|---|
//! | `EVENTWIRE_SEEDS=a..b` | Runs these seeds, or with one number, that seed |
//! | `EVENTWIRE_RUNNER=name` | Uses only this one of the [`runners`] |
//! | `EVENTWIRE_SUBJECT=a,b` | Uses only the seeds of the wirings with these names |
//! | `EVENTWIRE_LOG=1` | Prints the log of each run that breaks a rule |

mod drive;
mod generate;
mod interpret;
mod log;
mod model;
mod nested;
mod parts;
mod plan;
mod reactors;
mod runners;
mod shape;
mod target;
mod wirings;

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::{self, Write};
use std::ops::Range;
use std::sync::Mutex;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;
use std::{env, thread};

use fastrand::Rng;

use crate::generate::{THEMES, Theme};
use crate::interpret::World;
use crate::log::Entry;
use crate::model::{Findings, Rule, Run};
use crate::runners::{Host, RUNNERS, Runner};
use crate::wirings::{SUBJECTS, Subject};

/// How many plans each subject gets of each theme, by default.
const ROUNDS: usize = 2;
/// Runs spend most of their time asleep, so there can be more of them at once than cores.
const WORKERS: usize = 6;
/// A rule that depends on load is broken only if it is in this many runs in a row.
const ATTEMPTS: usize = 4;

/// Once a run has hung the test fails anyway, and later ones get less time.
static HAS_HUNG: AtomicBool = AtomicBool::new(false);

#[derive(Clone, Copy)]
struct Case {
    seed: usize,
    runner: &'static Runner,
}

impl Case {
    fn subject(self) -> &'static Subject {
        &SUBJECTS[self.seed % SUBJECTS.len()]
    }

    fn theme(self) -> Theme {
        THEMES[self.seed / SUBJECTS.len() % THEMES.len()]
    }

    fn judge(self) -> Findings {
        let mut findings = self.run();
        for _ in 1..ATTEMPTS {
            if !findings.keys().any(|rule| rule.depends_on_load()) {
                break;
            }
            let again = self.run();
            findings.retain(|rule, _| !rule.depends_on_load() || again.contains_key(rule));
            findings.extend(again.into_iter().filter(|(rule, _)| !rule.depends_on_load()));
        }
        findings
    }

    fn run(self) -> Findings {
        let (subject, host) = (self.subject(), (self.runner.prepare)(self.seed as u64));
        if !matches!(host, Host::Spawned(_)) && subject.inline.is_none() {
            return Findings::new();
        }
        let mut rng = Rng::with_seed(self.seed as u64);
        let shape = (subject.shape)(&mut rng);
        let plan = generate::plan(&shape, self.theme(), rng);
        let world = World::new(shape, plan, &host);

        let ((done, finished), driven) = (mpsc::channel(), world.clone());
        thread::spawn(move || _ = done.send(drive::run(subject, &host, &driven)));
        let limit = Duration::from_secs(if HAS_HUNG.load(SeqCst) { 5 } else { 30 });
        let result = finished.recv_timeout(limit);
        let log = world.log.entries();
        let findings = match result {
            Ok(counts) => {
                model::check(&Run::new(&world, &log, counts, self.runner.shares_a_thread))
            }
            Err(RecvTimeoutError::Disconnected) => {
                [(Rule::NoCallPanics, "see above".into())].into()
            }
            Err(RecvTimeoutError::Timeout) => {
                HAS_HUNG.store(true, SeqCst);
                world.log.abandon();
                let is_closing = log.iter().any(|entry| matches!(entry, Entry::ShutdownCalled));
                let rule = if is_closing { Rule::ShutdownEnds } else { Rule::RunsOnUntilShutdown };
                [(rule, format!("it hangs, after {} entries of the log", log.len()))].into()
            }
        };
        if !findings.is_empty() && env::var_os("EVENTWIRE_LOG").is_some() {
            let mut text = format!("{self}: {findings:?}\n{:?}\n", world.shape);
            log.iter().enumerate().for_each(|(at, entry)| _ = writeln!(text, "{at:6} {entry:?}"));
            println!("{text}");
        }
        findings
    }
}

impl fmt::Display for Case {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (subject, theme) = (self.subject().name, self.theme());
        write!(formatter, "seed {} ({subject}, {theme:?}) on {}", self.seed, self.runner.name)
    }
}

fn seeds() -> Range<usize> {
    let Ok(seeds) = env::var("EVENTWIRE_SEEDS") else {
        return 0..SUBJECTS.len() * THEMES.len() * ROUNDS;
    };
    let number = |text: &str| text.parse().expect("EVENTWIRE_SEEDS is a number, or `a..b`");
    match seeds.split_once("..") {
        Some((first, end)) => number(first)..number(end),
        None => number(&seeds)..number(&seeds) + 1,
    }
}

fn summary(broken: BTreeMap<Rule, Vec<(Case, String)>>) -> String {
    let mut text = String::new();
    for (rule, mut cases) in broken {
        cases.sort_by_key(|(case, _)| case.seed);
        let seeds: BTreeSet<_> = cases.iter().map(|(case, _)| case.seed).collect();
        let runners: BTreeSet<_> = cases.iter().map(|(case, _)| case.runner.name).collect();
        _ = writeln!(text, "\n{rule:?} is broken by {} seeds, on {runners:?}", seeds.len());
        for (case, detail) in cases.iter().take(5) {
            _ = writeln!(text, "  {case}: {detail}");
        }
        let Case { seed, runner: Runner { name, .. } } = cases[0].0;
        _ = writeln!(
            text,
            "  rerun: EVENTWIRE_SEEDS={seed} EVENTWIRE_RUNNER={name} EVENTWIRE_LOG=1 \
             cargo test -p eventwire-tests --test generated"
        );
    }
    text
}

#[test]
fn every_runner_keeps_the_rules() {
    let only = env::var("EVENTWIRE_RUNNER").ok();
    let is_wanted = |runner: &&Runner| only.as_ref().is_none_or(|name| name == runner.name);
    let runners: Vec<_> = RUNNERS.iter().filter(is_wanted).collect();
    assert!(!runners.is_empty() && !seeds().is_empty(), "no such runner, or no seeds");

    let cases = seeds().flat_map(|seed| runners.iter().map(move |&runner| Case { seed, runner }));
    let subjects = env::var("EVENTWIRE_SUBJECT").ok();
    let is_named = |name| subjects.as_ref().is_none_or(|all| all.split(',').any(|one| one == name));
    let mut cases = cases.filter(|case| is_named(case.subject().name)).peekable();
    assert!(cases.peek().is_some(), "no seed has such a wiring");
    let (cases, broken) = (Mutex::new(cases), Mutex::new(BTreeMap::<_, Vec<_>>::new()));
    let next = || cases.lock().unwrap().next();
    thread::scope(|scope| {
        for _ in 0..WORKERS {
            scope.spawn(|| {
                while let Some(case) = next() {
                    for (rule, detail) in case.judge() {
                        broken.lock().unwrap().entry(rule).or_default().push((case, detail));
                    }
                }
            });
        }
    });
    let broken = broken.into_inner().unwrap();
    assert!(broken.is_empty(), "{}", summary(broken));
}

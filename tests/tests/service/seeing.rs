use std::io::Write;
use std::process::{Command, Stdio};

use eventwire::prelude::*;
use eventwire_tests::{Latch, Log, Runner, on_every_runner};

use crate::Number;

on_every_runner!(counts_are_readable_while_it_runs);

#[derive(Event)]
#[event(reply = u32)]
pub struct Quota;

#[derive(Event)]
pub struct Retry<T>(T);

#[derive(Event)]
pub struct Wake;

#[derive(Event)]
pub struct Done;

#[reactor(emits(Retry<Vec<&'static str>>, Done), asks(Quota))]
pub mod worker {
    use super::{Done, Latch, Log, Number, Quota, Retry};

    #[state]
    #[derive(Default, Clone)]
    pub struct Worker(pub Log<u32>, pub Latch);

    #[on]
    async fn number(worker: &Worker, number: Number) {
        worker.0.push(number.0);
        worker.1.wait().await;
    }
}

#[reactor(own(Wake))]
pub mod boss {
    use super::{Quota, Retry, Wake};

    #[state]
    pub struct Boss;

    #[on]
    fn quota(_: &Boss, _: Quota) -> u32 {
        1
    }

    #[on]
    fn retry(_: &Boss, _: Retry<Vec<&'static str>>) {}

    #[on]
    fn wake(_: &Boss, _: Wake) {}
}

#[wiring(inputs(Number), outputs(Done), feedback(Retry<Vec<&'static str>>))]
struct Shop {
    workers: Vec<worker::Worker>,
    r#type: boss::Boss,
}

fn counts_are_readable_while_it_runs(runner: Runner) {
    let worker = worker::Worker::default();
    let mut app = runner.start(Shop { workers: vec![worker.clone()], r#type: boss::Boss });
    let monitor = app.monitor();
    let counts = || {
        let reactors = monitor.stats().into_iter();
        reactors.map(|stats| (stats.name, stats.handled, stats.queued)).collect::<Vec<_>>()
    };
    (0..5).for_each(|number| app.fire(Number(number)).unwrap());
    worker.0.wait_for(1);
    assert_eq!(counts(), [("workers[0]".into(), 1, 4), ("type".into(), 0, 0)]);
    worker.1.open();
    app.shutdown().unwrap();
    assert_eq!(counts()[0], ("workers[0]".into(), 5, 0));
}

#[test]
fn mermaid_marks_requests_shards_and_feedback_and_escapes_names() {
    let expected = r#"flowchart LR
    inputs(["inputs"])
    outputs(["outputs"])
    r0[["workers: Worker shards"]]
    r1["type: Boss"]
    inputs -->|"Number, by key"| r0
    r0 -.->|"Retry#60;Vec#60;#38;str#62;#62;, feedback"| r1
    r0 -->|"Done"| outputs
    r0 ==>|"ask Quota"| r1
    r1 -.->|"Wake, own"| r1
"#;
    assert_eq!(Shop::diagram().mermaid(), expected);
}

#[test]
#[ignore = "needs Graphviz's `dot`"]
fn graphviz_draws_the_names_as_text() {
    let mut dot = Command::new("dot");
    let mut dot = dot.arg("-Tsvg").stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    dot.stdin.take().unwrap().write_all(Shop::diagram().graphviz().as_bytes()).unwrap();
    let svg = String::from_utf8(dot.wait_with_output().unwrap().stdout).unwrap();
    for label in
        ["Retry&lt;Vec&lt;&amp;str&gt;&gt;, feedback", "ask Quota", "workers: Worker shards"]
    {
        assert!(svg.contains(&format!(">{label}</text>")), "{label} in {svg}");
    }
    assert_eq!(svg.matches("stroke-dasharray").count(), 2);
}

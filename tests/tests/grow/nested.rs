//! A wiring as a field of another.

use std::collections::BTreeSet;

use eventwire::prelude::*;
use eventwire::wiring::LossKind;
use eventwire_renamed::auth::{Admitted, Auth, Login, UNREADABLE};
use eventwire_tests::{Runner, on_every_runner};

on_every_runner!(
    a_wiring_of_another_crate_runs_as_a_field_and_comes_back,
    counts_and_failures_name_the_path,
    only_inputs_and_outputs_cross_its_edge,
    an_event_that_could_come_two_ways_comes_once,
    a_vec_of_wirings_is_sharded_by_key_and_each_keeps_its_own_events,
    shards_within_shards_all_get_keys_and_agree_with_their_neighbours,
    feedback_breaks_a_cycle_through_a_nested_wiring,
    the_payloads_of_a_split_input_cross,
);

#[reactor]
mod lobby {
    use super::*;

    #[state]
    #[derive(Default)]
    pub struct Lobby(pub Vec<u32>);

    #[on]
    fn admitted(lobby: &mut Lobby, admitted: Admitted) {
        lobby.0.push(admitted.0);
    }
}

#[wiring(inputs(Login), outputs(Admitted))]
#[derive(Default)]
struct Server {
    auth: Auth,
    lobby: lobby::Lobby,
}

#[wiring(inputs(Login), outputs(Admitted))]
struct Fleet {
    servers: Vec<Server>,
}

fn a_wiring_of_another_crate_runs_as_a_field_and_comes_back(runner: Runner) {
    let mut server = runner.start(Server::default());
    let mut admitted = server.subscribe::<Admitted>();
    (1..=6).for_each(|user| server.fire(Login(user)).unwrap());
    let end = server.shutdown().unwrap();
    assert_eq!((end.auth.admitted(), end.lobby.0), (3, vec![2, 4, 6]));
    assert_eq!(std::iter::from_fn(|| admitted.try_recv()).count(), 3);
}

fn counts_and_failures_name_the_path(runner: Runner) {
    let mut fleet = runner.start(Fleet { servers: vec![Server::default()] });
    let monitor = fleet.monitor();
    let names: Vec<_> = monitor.stats().into_iter().map(|stats| stats.name).collect();
    assert_eq!(names, ["servers[0].auth.check", "servers[0].auth.grant", "servers[0].lobby"]);

    let _fails_inline = fleet.fire(Login(UNREADABLE));
    let error = fleet.shutdown_error();
    assert_eq!(error.failure().unwrap().reactor(), "servers[0].auth.check");
    assert_eq!(monitor.losses()[0].reactor(), Some("servers[0].auth.check"));
}

#[test]
fn an_empty_vec_is_named_by_its_path() {
    #[wiring(inputs(Login), outputs(Admitted))]
    struct Region {
        fleet: Fleet,
    }

    let failure = Region { fleet: Fleet { servers: Vec::new() } }.inline().unwrap_err();
    assert_eq!(failure.reactor(), "fleet.servers");
}

#[derive(Event, Clone)]
pub struct Start(#[event(key)] u32);

#[derive(Event, Clone, Debug, PartialEq)]
pub struct Note(#[event(key)] u32);

#[reactor(emits(Note))]
mod writer {
    use super::*;

    #[state]
    #[derive(Default)]
    pub struct Writer(pub Vec<u32>);

    #[on]
    fn start(writer: &mut Writer, start: Start, cx: &mut Cx) {
        writer.0.push(start.0);
        cx.emit(Note(start.0));
    }
}

#[reactor]
mod reader {
    use super::*;

    #[state]
    #[derive(Clone, Default)]
    pub struct Reader(pub Vec<u32>, pub usize);

    #[on]
    fn note(reader: &mut Reader, note: Note, cx: &mut Cx) {
        reader.0.push(note.0);
        reader.1 = cx.shard();
    }
}

#[wiring(inputs(Start))]
#[derive(Default)]
struct Closed {
    writer: writer::Writer,
    reader: reader::Reader,
}

fn only_inputs_and_outputs_cross_its_edge(runner: Runner) {
    #[wiring(inputs(Start, Note))]
    #[derive(Default)]
    struct App {
        reader: reader::Reader,
        one: Closed,
        other: Closed,
    }

    let mut app = runner.start(App::default());
    app.fire(Start(1)).unwrap();
    app.fire(Note(2)).unwrap();
    let App { reader, one, other } = app.shutdown().unwrap();
    assert_eq!([reader.0, one.reader.0, other.reader.0], [[2], [1], [1]]);
}

fn an_event_that_could_come_two_ways_comes_once(runner: Runner) {
    #[wiring(inputs(Start, Note), outputs(Note))]
    #[derive(Default)]
    struct Open {
        writer: writer::Writer,
        reader: reader::Reader,
    }

    #[wiring(inputs(Start, Note))]
    #[derive(Default)]
    struct App {
        open: Open,
        #[receives_from(open)]
        reader: reader::Reader,
    }

    let mut app = runner.start(App::default());
    app.fire(Note(1)).unwrap();
    app.fire(Start(2)).unwrap();
    let end = app.shutdown().unwrap();
    assert_eq!((end.open.reader.0, end.reader.0), (vec![1, 2], vec![2]));
}

fn a_vec_of_wirings_is_sharded_by_key_and_each_keeps_its_own_events(runner: Runner) {
    #[wiring(inputs(Start))]
    struct App(Vec<Closed>);

    let mut app = runner.start(App((0..4).map(|_| Closed::default()).collect()));
    (0..200).for_each(|number| app.fire(Start(number % 50)).unwrap());
    let (shards, mut keys) = (app.shutdown().unwrap().0, 0);
    for (index, Closed { writer, reader }) in shards.into_iter().enumerate() {
        assert!(!writer.0.is_empty());
        assert_eq!((&writer.0, index), (&reader.0, reader.1));
        keys += BTreeSet::from_iter(writer.0).len();
    }
    assert_eq!(keys, 50);
}

fn shards_within_shards_all_get_keys_and_agree_with_their_neighbours(runner: Runner) {
    #[wiring(inputs(Start, Note))]
    struct Core {
        writer: writer::Writer,
        readers: Vec<reader::Reader>,
    }

    #[wiring(inputs(Start, Note))]
    struct App(Vec<Core>);

    let core =
        |_| Core { writer: writer::Writer::default(), readers: vec![reader::Reader::default(); 4] };
    let mut app = runner.start(App((0..4).map(core).collect()));
    for key in 0..400 {
        app.fire(Start(key)).unwrap();
        app.fire(Note(key)).unwrap();
    }
    for reader in app.shutdown().unwrap().0.into_iter().flat_map(|core| core.readers) {
        let keys = BTreeSet::from_iter(&reader.0).len();
        assert!(keys > 10, "a shard has only {keys} of 400 keys");
        assert_eq!(reader.0.len(), 2 * keys);
    }
}

#[reactor(emits(Login))]
mod retry {
    use super::*;

    #[state]
    pub struct Retry;

    #[on]
    fn admitted(_: &Retry, Admitted(user): Admitted, cx: &mut Cx) {
        if user > 0 {
            cx.emit(Login(user - 2));
        }
    }
}

fn feedback_breaks_a_cycle_through_a_nested_wiring(runner: Runner) {
    #[wiring(inputs(Login), feedback(Login), capacity = 1)]
    struct App(Auth, retry::Retry);

    let mut app = runner.start(App(Auth::default(), retry::Retry));
    let monitor = app.monitor();
    (0..10).for_each(|_| app.fire(Login(200)).unwrap());
    assert_eq!(app.shutdown().unwrap().0.admitted(), 1010);
    assert_eq!(monitor.lost(LossKind::Unhandled), 0);
}

fn the_payloads_of_a_split_input_cross(runner: Runner) {
    #[derive(Event)]
    #[event(split)]
    enum Either {
        Start(Start),
        Note(Note),
    }

    #[wiring(inputs(Either))]
    #[derive(Default)]
    struct Inner(writer::Writer, reader::Reader);

    #[wiring(inputs(Either))]
    #[derive(Default)]
    struct App(Inner);

    let mut app = runner.start(App::default());
    app.fire(Either::Note(Note(1))).unwrap();
    app.fire(Either::Start(Start(2))).unwrap();
    assert_eq!(app.shutdown().unwrap().0.1.0, [1, 2]);
}

#[test]
fn a_diagram_frames_each_nested_wiring() {
    let expected = r#"flowchart LR
    inputs(["inputs"])
    outputs(["outputs"])
    subgraph r0["servers: Server shards"]
        subgraph r1["auth: Auth"]
            r2["check: Check"]
            r3["grant: Grant"]
        end
        r4["lobby: Lobby"]
    end
    inputs -->|"Login, by key"| r2
    r2 -->|"Checked"| r3
    r3 -->|"Admitted"| r4
    r3 -->|"Admitted"| outputs
"#;
    assert_eq!(Fleet::diagram().mermaid(), expected);
    let cluster = "    subgraph cluster_r0 {\n        label=\"auth: Auth\"\n        r1 [label=\"check: Check\", shape=box]\n";
    assert!(Server::diagram().graphviz().contains(cluster));
}

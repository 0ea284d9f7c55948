//! `#[derive(Reset)]`.

use std::borrow::Cow;
use std::collections::{BTreeMap, HashMap, VecDeque};

use eventwire::Reset;
use fastrand::Rng;

#[derive(Reset, Default, Debug, PartialEq)]
enum Phase {
    Done(u8),
    #[default]
    Idle,
}

#[derive(Reset, Default, Debug, PartialEq)]
struct Pair<T>(T, (f64, [String; 2]));

#[derive(Reset, Default, Debug, PartialEq)]
struct Record<'a, T> {
    items: Vec<T>,
    nested: Box<Pair<VecDeque<u8>>>,
    phase: Phase,
    maybe: Option<u16>,
    index: HashMap<u8, u8>,
    sorted: BTreeMap<u8, u8>,
    label: Cow<'a, str>,
    #[reset(max_capacity = 4)]
    capped: String,
    #[reset(wipe)]
    secret: Vec<u8>,
}

fn record(rng: &mut Rng) -> Record<'static, u8> {
    let mut bytes = || (0..rng.usize(..40)).map(|_| rng.u8(..)).collect::<Vec<_>>();
    let (items, queue, secret, [first, second]) = (bytes(), bytes(), bytes(), [bytes(), bytes()]);
    let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
    let pairs = || items.iter().copied().zip(queue.iter().copied());
    Record {
        nested: Box::new(Pair(queue.clone().into(), (rng.f64(), [text(&first), text(&second)]))),
        phase: if rng.bool() { Phase::Done(rng.u8(..)) } else { Phase::Idle },
        maybe: rng.bool().then(|| rng.u16(..)),
        index: pairs().collect(),
        sorted: pairs().collect(),
        label: if rng.bool() { "borrowed".into() } else { text(&first).into() },
        capped: text(&second),
        secret,
        items,
    }
}

#[test]
fn a_reset_value_equals_a_fresh_one_and_keeps_its_capacity() {
    let capacities = |record: &Record<'_, u8>| {
        let Pair(queue, (_, [text, _])) = &*record.nested;
        let Record { items, index, secret, .. } = record;
        [items.capacity(), queue.capacity(), text.capacity(), index.capacity(), secret.capacity()]
    };
    let rng = &mut Rng::with_seed(5);
    for _ in 0..2000 {
        let mut record = record(rng);
        let before = capacities(&record);
        record.reset();
        assert_eq!((&record, capacities(&record)), (&Record::default(), before));
        assert!(record.capped.capacity() <= 4);
    }
}

#[test]
fn fields_may_be_skipped_set_or_passed_to_a_function() {
    #[derive(Reset, Debug, PartialEq)]
    struct Job<T> {
        #[reset(skip)]
        id: T,
        #[reset(value = 200)]
        status: u16,
        #[reset(with = |names| names.truncate(1))]
        names: Vec<&'static str>,
    }

    let mut job = Job { id: std::io::ErrorKind::Other, status: 404, names: vec!["a", "b"] };
    job.reset();
    assert_eq!(job, Job { id: std::io::ErrorKind::Other, status: 200, names: vec!["a"] });
}

#[test]
fn an_enum_keeps_the_memory_of_the_variant_that_it_is_reset_to() {
    #[derive(Reset, Debug, PartialEq)]
    enum Body<T> {
        #[reset(default)]
        Parts(Vec<T>, #[reset(value = 1)] u8),
        Failed(#[reset(wipe)] String),
    }

    let mut body = Body::Parts(vec![1_u8; 50], 7);
    body.reset();
    assert!(matches!(&body, Body::Parts(parts, 1) if parts.is_empty() && parts.capacity() >= 50));
    body = Body::Failed("no".into());
    body.reset();
    assert_eq!(body, Body::Parts(vec![], 1));
}

#[test]
#[cfg(target_os = "linux")]
fn wiping_leaves_no_secret_in_the_memory_that_is_kept() {
    use std::os::unix::fs::FileExt;

    #[derive(Reset)]
    struct Login {
        user: String,
        #[reset(wipe)]
        password: String,
    }

    let memory = std::fs::File::open("/proc/self/mem").unwrap();
    let left_in = |text: &String| {
        let mut bytes = [0xff; 6];
        memory.read_exact_at(&mut bytes, text.as_ptr().expose_provenance() as u64).unwrap();
        bytes
    };
    let mut login = Login { user: "barbar".into(), password: "secret".into() };
    login.password.truncate(2);
    login.reset();
    assert_eq!((left_in(&login.user), left_in(&login.password)), (*b"barbar", [0; 6]));
}

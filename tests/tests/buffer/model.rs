//! Random operations, held against a plain vector.

use std::hash::{BuildHasher, RandomState};

use eventwire::buffer::{Rope, RopeBuilder};
use eventwire::packet::ByteOrder::Big;
use fastrand::Rng;

use crate::{Watched, noise};

fn some_bytes(random: &mut Rng) -> Vec<u8> {
    let most = if random.u8(..20) == 0 { 3000 } else { 20 };
    noise(random.u64(..), random.usize(..most))
}

fn build(random: &mut Rng, builder: &mut RopeBuilder, other: &(Rope, Vec<u8>)) -> (Rope, Vec<u8>) {
    let (mut model, mut slots, mut previews) = (Vec::new(), Vec::new(), Vec::new());
    for _ in 0..random.usize(..16) {
        let (bytes, number) = (some_bytes(random), random.u32(..));
        match random.u8(..8) {
            0 => {
                builder.write_bytes(&bytes);
                model.extend(bytes);
            }
            1 => {
                builder.write_numbers(&[number; 3], Big);
                model.extend([number.to_be_bytes(); 3].concat());
            }
            2 => {
                builder.prepend(&bytes);
                slots.iter_mut().for_each(|(_, at)| *at += bytes.len());
                model.splice(..0, bytes);
            }
            3 => {
                slots.push((builder.reserve_slot::<u32>(Big), model.len()));
                model.extend([0; 4]);
            }
            4 if !slots.is_empty() => {
                let (slot, at) = slots.swap_remove(random.usize(..slots.len()));
                builder.fill_slot(slot, number).unwrap();
                model[at..at + 4].copy_from_slice(&number.to_be_bytes());
            }
            5 if other.1.len() < 5000 => {
                builder.write_rope(&other.0);
                model.extend(&other.1);
            }
            6 => {
                builder.encode(&[number; 5]).unwrap();
                model.extend([number.to_be_bytes(); 5].concat());
            }
            _ => previews.push((builder.preview().clone(), model.clone())),
        }
        assert_eq!(builder.len(), model.len());
    }
    previews.iter().for_each(|(preview, model)| assert_eq!(preview, model));
    (builder.build(), model)
}

/// Changes a rope and its model alike, and returns the part that it took, if any.
fn change(random: &mut Rng, (rope, model): &mut (Rope, Vec<u8>)) -> Option<(Rope, Vec<u8>)> {
    let at = random.usize(..=model.len());
    assert_eq!(rope.peek(at), model.get(at).copied());
    match random.u8(..8) {
        0 => return Some((rope.read_rope(at).unwrap(), model.drain(..at).collect())),
        1 => return Some((rope.split_off(at).unwrap(), model.split_off(at))),
        2 => return Some((rope.clone(), model.clone())),
        3 => {
            let mut bytes = vec![0; at + random.usize(..3)];
            let len = rope.read_available(&mut bytes);
            assert!(model.drain(..bytes.len().min(model.len())).eq(bytes.drain(..len)));
        }
        4 => {
            let ends = [random.u8(..), random.u8(..)];
            let len = model.iter().position(|byte| ends.contains(byte)).unwrap_or(model.len());
            assert_eq!(rope.discard_to_delimiter(&ends), model.drain(..len).len());
        }
        5 => {
            let expected = model.first_chunk().copied().map(u64::from_be_bytes);
            assert_eq!(rope.read_number(Big).ok(), expected);
            model.drain(..expected.map_or(0, |_| 8));
        }
        6 => assert_eq!(rope.make_contiguous(), model),
        _ => {
            let mut bytes = vec![0; random.usize(..=model.len() - at)];
            rope.peek_bytes(at, &mut bytes).unwrap();
            assert!(model[at..].starts_with(&bytes));
        }
    }
    None
}

#[test]
fn ropes_and_builders_behave_as_vectors_do() {
    let hasher = RandomState::new();
    for seed in 0..60 {
        let mut random = Rng::with_seed(seed);
        let pool = Watched::new(*random.choice(&[1, 3, 16, 100, 4096]).unwrap());
        let mut builder = pool.builder().with_start_gap(random.usize(..3) * 8);
        let mut ropes = [(); 3].map(|()| (Rope::new(), Vec::new()));
        for _ in 0..100 {
            let (from, to) = (random.usize(..3), random.usize(..3));
            let part = match random.u8(..4) {
                0 => Some(build(&mut random, &mut builder, &ropes[from])),
                _ => change(&mut random, &mut ropes[from]),
            };
            let (rope, model) = &mut ropes[to];
            if let Some((part, bytes)) = part.filter(|_| model.len() < 2000) {
                rope.append(part);
                model.extend(bytes);
            }
            assert!(rope.to_vec() == *model && rope.len() == model.len(), "seed {seed}");
            assert!(rope.slices().all(|slice| !slice.is_empty()), "seed {seed}");
        }
        for (rope, model) in ropes {
            let plain = Rope::from(model);
            assert!(rope == plain && hasher.hash_one(&rope) == hasher.hash_one(&plain));
            assert_ne!(
                [rope, "a".into()].into_iter().collect::<Rope>(),
                [plain, "b".into()].into_iter().collect::<Rope>()
            );
        }
    }
}

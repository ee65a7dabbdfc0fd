//! Tests that an observation counts the same whether it is read or found in the memo.

use rand::prelude::*;

use super::Edition;
use super::snapshot::Snapshot;
use super::{Event, Ledger};
use crate::format::parse_model;
use crate::limits;
use crate::wire::delivery::{Delivery, Kind, Position};
use crate::wire::protobuf;

const MODEL: &str = include_str!("../../tests/fixtures/1/model.toml");
/// Listed successors, a learned reward, a law and an open pair, each with two successors.
const PAIRS: [[&str; 4]; 4] = [
    ["ok", "run", "ok", "worn"],
    ["worn", "run", "worn", "broken"],
    ["worn", "repair", "ok", "scrapped"],
    ["broken", "repair", "ok", "broken"],
];

fn draw(random: &mut StdRng, chance: f64, large_count: u64) -> protobuf::Observation {
    let pair = random.random_range(0..PAIRS.len());
    let is_second = random.random_bool(chance);
    let [state, action, first, second] = PAIRS[pair].map(str::to_owned);
    protobuf::Observation {
        state,
        action,
        next_state: if random.random_bool(0.001) {
            "lost".into()
        } else if is_second {
            second
        } else {
            first
        },
        reward: (pair == 1).then(|| *[0.1, 0.7].choose(random).unwrap()),
        count: random.random_bool(0.01).then_some(large_count),
        outcome: (pair == 2 && random.random_bool(0.99)).then_some(2 * u64::from(is_second)),
        ..Default::default()
    }
}

/// The tag is a field that is ignored, and makes the bytes unlike any others.
fn append(
    payload: &mut Vec<u8>,
    kind: Kind,
    observation: &protobuf::Observation,
    tag: Option<u64>,
) {
    if kind == Kind::Protobuf {
        let mut bytes = prost::Message::encode_to_vec(observation);
        tag.inspect(|tag| prost::encoding::uint64::encode(15, tag, &mut bytes));
        return prost::encoding::bytes::encode(1, &bytes, payload);
    }
    let protobuf::Observation {
        state,
        action,
        next_state,
        reward,
        count,
        outcome,
        ..
    } = observation;
    let mut object = serde_json::json!({"state": state, "action": action, "next_state": next_state,
        "reward": reward, "count": count, "outcome": outcome, "tag": tag});
    object
        .as_object_mut()
        .unwrap()
        .retain(|_, value| !value.is_null());
    payload.extend(format!("{object}\n").bytes());
}

#[test]
fn repeats_give_the_same_counts_rejections_and_alarms() {
    for seed in 0..16 {
        let kind = [Kind::Json, Kind::Protobuf][seed % 2];
        let on_drift = ["report", "forget"][seed / 2 % 2];
        let large_count = [3, limits::COUNT / 8 - 20][seed / 4 % 2];
        let model = parse_model("m", &format!("on_drift = \"{on_drift}\"\n{MODEL}")).unwrap();
        let [repeated, fresh] = [false, true].map(|is_tagged| {
            let mut random = StdRng::seed_from_u64(seed as u64);
            let mut ledger = Ledger::new(Edition::new(0, String::new(), model.clone()), 0);
            let (mut events, mut snapshots) = (Vec::new(), Vec::new());
            for sequence in 1..40 {
                let (mut payload, chance) = (Vec::new(), if sequence < 25 { 0.1 } else { 0.7 });
                for index in 0..random.random_range(1..600) {
                    let observation = draw(&mut random, chance, large_count);
                    append(
                        &mut payload,
                        kind,
                        &observation,
                        is_tagged.then_some(1000 * sequence + index),
                    );
                }
                let position = Position {
                    sequence,
                    nanoseconds: 0,
                };
                let delivery = Delivery {
                    position,
                    kind,
                    payload: payload.into(),
                    marks: Default::default(),
                };
                ledger.apply(&delivery, &mut |event| {
                    events.push(match event {
                        Event::Rejected {
                            rejection,
                            index,
                            count,
                            ..
                        } => format!("{index} {count} {rejection}"),
                        Event::Drift(_, alarm) => format!("{sequence} {alarm:?}"),
                        Event::Edited(carried) => format!("{carried:?}"),
                    })
                });
                snapshots.push(Snapshot::new(&ledger, 0));
            }
            assert!(ledger.alarms > 0 || large_count > 3, "seed {seed}");
            (events, snapshots)
        });
        assert_eq!(repeated, fresh, "seed {seed}");
    }
}

//! Feeds every parser with mutations of valid input. None may panic, and the counts must stay
//! finite.
//!
//! `MAXIMIN_FUZZ_CASES` makes the run longer, and `MAXIMIN_FUZZ_SEED` different.

use std::io::Cursor;

use prost::Message;
use rand::prelude::*;

use super::Edition;
use super::Ledger;
use super::snapshot::Snapshot;
use crate::format::data::Data;
use crate::format::dialect::source::Source;
use crate::format::dialect::text::Text;
use crate::format::log::infer::Inferred;
use crate::format::model::definition::Definition;
use crate::format::parse_model;
use crate::format::policy_file;
use crate::format::reading::Reading;
use crate::format::table;
use crate::options::{CodePage, Options as ReadOptions};
use crate::wire::delivery::{Delivery, Kind, Position};
use crate::wire::protobuf;
use crate::wire::records;
use crate::{Counts, Options, Settings, solve};

const MODEL: &str = include_str!("../../tests/fixtures/1/model.toml");
const SPLICES: &[&str] = &[
    "\"",
    ",",
    ";",
    "\t",
    "\n",
    "\r",
    "\0",
    "[",
    "]",
    "{",
    "}",
    "-",
    "-1",
    "0",
    "1e308",
    "1e-320",
    "nan",
    "inf",
    "null",
    "true",
    "\u{FEFF}",
    "é",
    "\\u0000",
    "\\ud800",
    "18446744073709551615",
    "1000000000000000",
    "0.999999999999",
    "3,0",
    "horizon = 2\n",
    "[[pair]]\n",
];

fn fuzz(samples: &[&[u8]], mut run: impl FnMut(&[u8])) {
    let setting = |name: &str, default: u64| {
        std::env::var(name).map_or(default, |text| text.parse().unwrap())
    };
    let mut random = StdRng::seed_from_u64(setting("MAXIMIN_FUZZ_SEED", 1));
    for _ in 0..setting("MAXIMIN_FUZZ_CASES", 3000) {
        let mut bytes = samples.choose(&mut random).unwrap().to_vec();
        for _ in 0..random.random_range(1..4) {
            let start = random.random_range(0..=bytes.len());
            let span = start..(start + random.random_range(0..4)).min(bytes.len());
            let insert = match random.random_range(0..6) {
                // A binary file is refused at once if its parts have moved.
                5 => span.clone().map(|_| random.random()).collect(),
                0 => vec![random.random()],
                1 => Vec::new(),
                2 => bytes[random.random_range(0..=start)..start]
                    .iter()
                    .copied()
                    .take(40)
                    .collect(),
                _ => SPLICES.choose(&mut random).unwrap().as_bytes().to_vec(),
            };
            bytes.splice(span, insert);
        }
        let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| run(&bytes)));
        assert!(outcome.is_ok(), "on the input {}", bytes.escape_ascii());
    }
}

fn assert_solves(counts: &Counts) {
    if counts.model().entries() > 1000 {
        return;
    }
    match solve(counts, &Options::default()) {
        Ok(policy) => assert!(policy.entries().all(|it| {
            it.lower
                .zip(it.upper)
                .is_none_or(|(lower, upper)| lower <= upper && (upper - lower).is_finite())
        })),
        Err(error) => assert!(counts.model().settings().tolerance.is_some(), "{error}"),
    }
}

#[test]
fn messages() {
    let (model, mut batch) = (parse_model("m", MODEL).unwrap(), Vec::new());
    let (state, action, next_state) = ("worn".into(), "run".into(), "broken".into());
    let observation = protobuf::Observation {
        state,
        action,
        next_state,
        reward: Some(0.5),
        count: Some(300),
        outcome: Some(1),
        epoch: Some(0),
        ..Default::default()
    };
    (0..3).for_each(|_| protobuf::append(&mut batch, &observation));
    let one = r#"{"state": "worn", "action": "run", "next_state": "broken",
        "reward": 0.5, "count": 2, "outcome": 1, "x": [{}]}"#;
    let forget = r#"{"command": "forget/1", "pair": ["ok", "run"], "keeps_counts": false}"#;
    let samples = [
        format!("[{one}, {one}]"),
        format!("{one}\n{one}\n"),
        forget.to_owned(),
    ];
    fuzz(
        &[
            &batch,
            samples[0].as_bytes(),
            samples[1].as_bytes(),
            samples[2].as_bytes(),
        ],
        |bytes| {
            let mut ledger = Ledger::new(Edition::new(0, String::new(), model.clone()), 0);
            for (sequence, kind) in (1..).zip([Kind::Json, Kind::Protobuf, Kind::Control]) {
                let delivery = Delivery {
                    position: Position {
                        sequence,
                        nanoseconds: 0,
                    },
                    kind,
                    payload: bytes.to_vec().into(),
                    marks: Default::default(),
                };
                ledger.apply(&delivery, &mut |_| {});
            }
            assert_solves(&ledger.counts);
            let snapshot = Snapshot::new(&ledger, 0);
            let opened = Snapshot::decode(&snapshot.encode())
                .unwrap()
                .open(&ledger.edition);
            assert_eq!(Snapshot::new(&opened, 0), snapshot);
        },
    );
}

#[test]
fn our_protobuf_reader_agrees_with_the_generated_one() {
    let (state, action, next_state) = ("é".into(), "run".into(), "7".into());
    let sample = protobuf::Observation {
        state,
        action,
        next_state,
        reward: Some(-2.5),
        count: Some(300),
        outcome: Some(1),
        epoch: Some(9),
        law: None,
        reward_variance: Some(0.5),
        cost: None,
        unlike: true,
    };
    fuzz(&[&sample.encode_to_vec()], |bytes| {
        let ours = protobuf::Raw::read(bytes)
            .and_then(|raw| raw.step().ok())
            .map(protobuf::Observation::from);
        if let (Some(ours), Ok(theirs)) = (ours, protobuf::Observation::decode(bytes)) {
            assert_eq!(
                format!("{ours:?}"),
                format!(
                    "{:?}",
                    protobuf::Observation {
                        count: theirs.count.filter(|&it| it != 1),
                        reward: theirs.reward.or(theirs.cost.map(|cost| 0.0 - cost)),
                        cost: None,
                        ..theirs
                    }
                )
            );
        }
    });
}

#[test]
fn model_files_and_their_pairs() {
    let declared = "states = 3\nactions = 1\nhorizon = 2\nfinal_reward = { 1 = 2.0 }\n\
        terminal = [2]\n[ambiguity]\nset = \"kl\"\nradius = 0.5\n\
        [[pair]]\nstate = 0\naction = 0\nreward = [1, 2, 3]\nprobabilities = [0.5, 0.25, 0.25]\n\
        [[pair]]\nstate = 0\naction = 0\nepochs = [1]\n\
        reward = 1\nmoments = 2\nprior = [1, 2, 3]\n\
        [[pair]]\nstate = 1\naction = 0\nnext = [0, 1]\nreward = 0\n\
        scenarios = [[1, 0], [0.5, 0.5]]\n";
    let pairs = "state,action,next_state,reward,law\n0,0,0,1.5,a\n0,0,1,2,a\n1,0,1,,a\n1,0,1,,a\n";
    fuzz(
        &[MODEL.as_bytes(), declared.as_bytes(), pairs.as_bytes()],
        |bytes| {
            let text = String::from_utf8_lossy(bytes);
            let around = Definition::from_text(
                "m",
                "states = 2\nactions = 1\ndiscount = 0.5\nreward_range = [0, 1]\npairs = \"p\"",
            );
            for model in [
                parse_model("m", &text),
                Definition {
                    baseline: None,
                    pairs: Some(text.to_string()),
                    ..around
                }
                .build()
                .map_err(Into::into),
            ]
            .into_iter()
            .flatten()
            {
                assert_solves(&Counts::new(model));
            }
        },
    );
}

#[test]
fn logs_tables_and_policies() {
    let model = parse_model("m", MODEL).unwrap();
    let samples: [&[u8]; 6] = [
        b"title\nState;Action;Next State;Reward;count;done\r\n\
          ok;run;worn;0,5;2;False\r\n\"worn\";run;broken;1;1;TRUE\r\n",
        b"{\"state\":\"ok\",\"action\":\"run\",\"next_state\":\"ok\",\"reward\":1}\n\
          {\"state\":1,\"action\":2.0,\"next_state\":3,\"reward\":0}",
        b"idstatefrom,idaction,idstateto,idoutcome,probability,reward,done\n\
          0,0,0,0,0.5,1,0\n0,0,1,0,0.5,2,1\n0,0,1,1,1,3,0\n",
        b"idstatefrom,idaction,idstateto,probability,reward\n\
          1,1,1,0.25,1\n1,1,1,0.75,2\n1,2,2,1,0\n",
        b"{\"states\":[{\"state\":\"ok\",\"action\":\"run\",\"epoch\":0}]}",
        b"ok,run\nworn,repair\n",
    ];
    fuzz(&samples, |bytes| {
        let text = || {
            Text::new(
                "file".to_owned(),
                Box::new(Cursor::new(bytes.to_vec())),
                CodePage::default(),
            )
        };
        let (data, mut reading) = (
            || Data::new(Source::Text(text()?), &ReadOptions::default()),
            Reading {
                skips_invalid: true,
                ..Reading::default()
            },
        );
        if let Ok(policy) = text().and_then(|text| text.into_string(&mut Vec::new())) {
            let given = policy_file::GivenPolicy::Text("policy".to_owned(), policy);
            _ = policy_file::read(&given, &model, Default::default(), &mut Vec::new());
        }
        let inferred = match data() {
            Ok(Data::Log(log)) => Inferred::read(log, &ReadOptions::default(), &mut reading)
                .and_then(|it| it.into_counts("m", Settings::discounted(0.9)))
                .ok(),
            Ok(Data::Table(sheet)) => {
                table::read(sheet, Settings::discounted(0.9), &[], &mut reading)
                    .ok()
                    .and_then(|it| it.build().ok())
                    .map(Counts::new)
            }
            Err(_) => None,
        };
        let mut counts = Counts::new(model.clone());
        if let Ok(Data::Log(log)) = data() {
            _ = log.count(&mut counts, &mut reading);
        }
        inferred.iter().chain([&counts]).for_each(assert_solves);
    });
}

/// Reads a file in every way that its kind allows, and drafts its model.
fn read_all(bytes: &[u8], options: &ReadOptions) {
    let source = Source::new(
        "file".to_owned(),
        Box::new(Cursor::new(bytes.to_vec())),
        CodePage::default(),
    );
    let settings = Settings::discounted(0.9);
    match source.and_then(|source| Data::new(source, options)) {
        Ok(Data::Log(log)) => {
            if let Ok(inferred) = Inferred::read(log, options, &mut Reading::new(options)) {
                parse_model("m", &inferred.to_toml("m", &settings)).unwrap();
                inferred
                    .into_counts("m", settings)
                    .iter()
                    .for_each(assert_solves);
            }
        }
        Ok(Data::Table(sheet)) => {
            let builder = table::read(sheet, settings, &[], &mut Reading::new(options)).ok();
            builder
                .and_then(|it| it.build().ok())
                .map(Counts::new)
                .iter()
                .for_each(assert_solves);
        }
        Err(_) => {}
    }
}

fn panel_options() -> ReadOptions {
    ReadOptions {
        skip_invalid: true,
        id: Some("pump".to_owned()),
        time: Some("date".to_owned()),
        ..ReadOptions::default()
    }
}

#[test]
fn panels() {
    let samples: [&[u8]; 6] = [
        include_bytes!("../../tests/inputs/panel.csv"),
        b"pump,date,state,cost\na,2023.12,0,-\na,2024.01,1,2\na,2024.02,1,\nb,2023.12,1,3\n",
        b"pump,date,state,next_state\na,30122023,0,1\na,30122023,0,1\na,1012024,1,\nb,30122023,1,0\n",
        b"pump;date;state;group;terminated;count\na;1/2/24 3:04 PM;0;x;0;1\na;13/2/24 \
          10:00+01:00;1;x;0;2\nb;2024Q1;2;y;1;\na;Mar 5, 2024;2;x;;\n",
        b"pump  date  state  reward\n a  202401  0  1\n a  202402  1  1\n a  202403  2  1\n a  \
          202404  2  1\n a 202405 3 1\n a 202406 4 1\n",
        br#"[{"pump": 1, "date": 0.5, "state": [0, "a"], "cost": NaN},
        {"pump": 1, "date": 1, "state": 2, "cost": 1}, {"pump": 1, "date": 2, "state": 2}]"#,
    ];
    fuzz(&samples, |bytes| read_all(bytes, &panel_options()));
}

#[test]
fn matrices_and_ends() {
    let samples: [&[u8]; 7] = [
        include_bytes!("../../tests/inputs/matrix.csv"),
        b",a,b,Total,n,cost\na,0.9,0.1,1,1.200,1\nb,-,0,0,0,5\nTotal,1,1,1,1,\n",
        b"state,next_state,probability\na,a,90\na,b,10\nb,b,100\n",
        include_bytes!("../../tests/inputs/terminated.csv"),
        include_bytes!("../../tests/inputs/no-last-state.csv"),
        b"\"a\" \"b\" \"All\" \"cost\"\n\"a\" 9 1 10 1\n\"b\" 0 5 5 2\n",
        b"1/3;2/3\n10%;0,9\n",
    ];
    let options = ReadOptions {
        skip_invalid: true,
        ..ReadOptions::default()
    };
    fuzz(&samples, |bytes| read_all(bytes, &options));
}

#[cfg(all(feature = "excel", feature = "parquet"))]
#[test]
fn workbooks_and_parquet() {
    let samples: [&[u8]; 5] = [
        include_bytes!("../../tests/inputs/panel.xlsx"),
        include_bytes!("../../tests/inputs/panel.xls"),
        include_bytes!("../../tests/inputs/panel.ods"),
        include_bytes!("../../tests/inputs/panel.parquet"),
        include_bytes!("../../tests/inputs/panel-zstd.parquet"),
    ];
    fuzz(&samples, |bytes| read_all(bytes, &panel_options()));
}

#[test]
fn a_changed_snapshot_or_record_is_refused_or_read() {
    let snapshot = include_bytes!("../../tests/fixtures/1/snapshot.bin");
    fuzz(
        &[
            snapshot,
            include_bytes!("../../tests/fixtures/1/model-record.json"),
        ],
        |bytes| {
            assert_eq!(Snapshot::decode(bytes).is_ok(), bytes == snapshot);
            _ = records::decode::<records::ModelRecord>(bytes);
        },
    );
}

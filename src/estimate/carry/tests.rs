//! Random edits of random models, against replaying the raw observations.

use std::sync::Arc;

use rand::prelude::*;

use crate::estimate::doubt::{Doubt, Doubts};
use crate::estimate::{Counts, Draw, Forget, Observation, find_pair};
use crate::model::{Model, ModelBuilder, Names, Pair, Settings};

const STATES: [&str; 6] = ["a", "b", "c", "d", "e", "f"];
const ACTIONS: [&str; 2] = ["go", "stay"];
const LAWS: [&str; 2] = ["wear", "demand"];
const POSITIONS: usize = 3;

type Name = &'static str;

#[derive(Debug, Clone)]
struct Draft {
    states: Vec<Name>,
    horizon: Option<usize>,
    reward_range: [f64; 2],
    pairs: Vec<DraftPair>,
}

#[derive(Debug, Clone)]
struct DraftPair {
    state: Name,
    action: Name,
    /// Empty for every state.
    next: Vec<Name>,
    law: Option<Name>,
    reward: Option<f64>,
    epochs: Option<Vec<usize>>,
}

impl Draft {
    fn random(random: &mut StdRng) -> Self {
        let mut draft = Self {
            states: STATES[..random.random_range(2..5)].into(),
            horizon: random.random_bool(0.4).then_some(3),
            reward_range: [0.0, 2.0],
            pairs: Vec::new(),
        };
        for _ in 0..random.random_range(1..6) {
            draft.pairs.push(draft.random_pair(random));
        }
        draft
    }

    fn random_pair(&self, random: &mut StdRng) -> DraftPair {
        let law = LAWS
            .choose(random)
            .copied()
            .filter(|_| random.random_bool(0.6));
        let length = random.random_range(0..=self.states.len());
        let next = match law {
            Some(_) => (0..POSITIONS).map(|_| pick(&self.states, random)).collect(),
            None => self.states.sample(random, length).copied().collect(),
        };
        DraftPair {
            state: pick(&self.states, random),
            action: pick(&ACTIONS, random),
            next,
            law,
            reward: random.random_bool(0.6).then_some(1.0),
            epochs: self.random_epochs(random),
        }
    }

    fn random_epochs(&self, random: &mut StdRng) -> Option<Vec<usize>> {
        let horizon = self.horizon.filter(|_| random.random_bool(0.5))?;
        Some((0..horizon).filter(|_| random.random_bool(0.5)).collect())
    }

    fn edit(&mut self, random: &mut StdRng) {
        let index = random.random_range(0..self.pairs.len());
        let other = self.random_pair(random);
        let epochs = self.random_epochs(random);
        let pair = &mut self.pairs[index];
        match random.random_range(0..15) {
            0 => self.states.shuffle(random),
            1 => self.states.truncate(self.states.len().max(2) - 1),
            2 => pair.next.shuffle(random),
            3 => pair.next.extend(other.next.first()),
            4 => drop(pair.next.pop()),
            5 => pair.law = other.law,
            6 => pair.reward = other.reward,
            7 => pair.epochs = epochs,
            8 => self.pairs.push(other),
            9 => self.pairs[index] = other,
            10 => {
                let split = DraftPair {
                    epochs,
                    ..pair.clone()
                };
                self.pairs.push(split);
            }
            11 => self.reward_range[1] = pick(&[1.0, 2.0, 3.0], random),
            12 => self.horizon = pick(&[None, Some(2), Some(3), Some(4)], random),
            13 => {
                let law = pair.law;
                let sharing = self
                    .pairs
                    .iter_mut()
                    .filter(|it| law.is_some() && it.law == law);
                sharing.for_each(|pair| pair.next.push(pair.state));
            }
            _ => self.grow(random),
        }
    }

    /// Adds a state, and lets some positions lead to it.
    fn grow(&mut self, random: &mut StdRng) {
        let Some(new) = STATES
            .into_iter()
            .find(|state| !self.states.contains(state))
        else {
            return;
        };
        self.states.push(new);
        for pair in &mut self.pairs {
            if let [.., before, last] = &mut pair.next[..]
                && (before == last || random.random_bool(0.1))
            {
                *last = new;
            }
        }
    }

    fn build(&self) -> Option<Arc<Model>> {
        let settings = Settings {
            horizon: self.horizon,
            reward_range: Some(self.reward_range),
            ..Settings::discounted(0.9)
        };
        let states = Names::listed(&self.states).ok()?;
        let actions = Names::listed(ACTIONS).ok()?;
        let mut builder = ModelBuilder::new("m", states.clone(), actions.clone(), settings).ok()?;
        for draft in &self.pairs {
            let next: Vec<usize> = draft
                .next
                .iter()
                .map(|&state| states.find(state))
                .collect::<Option<_>>()?;
            let mut pair = Pair::new(states.find(draft.state)?, actions.find(draft.action)?);
            pair = if next.is_empty() {
                pair
            } else {
                pair.next(&next)
            };
            pair = draft.law.map_or(pair, |law| pair.law(law));
            pair = draft.reward.map_or(pair, |reward| pair.reward(reward));
            pair = draft
                .epochs
                .as_ref()
                .map_or(pair, |epochs| pair.epochs(epochs));
            builder.pair(pair).ok()?;
        }
        builder.build().ok()
    }

    /// Mostly of a declared pair. `chances` are those of an outcome, an epoch and a fault.
    fn observe(&self, random: &mut StdRng, chances: [f64; 3]) -> Observation<'static> {
        let pair = self.pairs.choose(random).unwrap();
        let next = if pair.next.is_empty() {
            &self.states
        } else {
            &pair.next
        };
        let position = random.random_range(0..next.len());
        let epoch = pick(pair.epochs.as_deref().unwrap_or(&[0, 1, 2, 3]), random);
        let mut observation = Observation {
            reward: Some(pick(&[0.0, 0.5, 1.0, 1.0, 1.0, 1.5], random)),
            count: random.random_range(1..4),
            outcome: random.random_bool(chances[0]).then_some(position),
            epoch: random.random_bool(chances[1]).then_some(epoch),
            ..Observation::new(pair.state, pair.action, next[position])
        };
        if random.random_bool(chances[2]) {
            match random.random_range(0..5) {
                0 => observation.state = pick(&STATES, random).into(),
                1 => observation.action = pick(&ACTIONS, random).into(),
                2 => observation.next_state = pick(&STATES, random).into(),
                3 => observation.reward = pick(&[None, Some(3.0)], random),
                _ => observation.count = pick(&[0, u64::MAX], random),
            }
        }
        observation
    }
}

fn pick<T: Copy>(choices: &[T], random: &mut StdRng) -> T {
    *choices.choose(random).unwrap()
}

fn random_draw(random: &mut StdRng, chance_of_fault: f64) -> Draw<'static> {
    let is_fault = random.random_bool(chance_of_fault);
    let outcome = random.random_range(0..POSITIONS + usize::from(is_fault));
    Draw::new(pick(&LAWS, random), outcome).count(random.random_range(1..4))
}

fn replay(model: &Arc<Model>, observations: &[Observation<'_>]) -> Counts {
    let mut counts = Counts::new(model.clone());
    observations
        .iter()
        .for_each(|observation| _ = counts.observe(observation));
    counts
}

/// An outcome at an edge is a draw of the law. Its successor is whatever the grown model makes of
/// it.
fn follow_growth(
    observation: &mut Observation<'static>,
    old: &Arc<Model>,
    new: &Model,
) -> Option<()> {
    Counts::new(old.clone()).observe(observation).ok()?;
    let pair = find_pair(old, observation).ok()?;
    let heir = find_pair(new, observation).ok()?;
    let position = observation.outcome?;
    let old_next = old.successors(pair);
    let successor = new
        .states()
        .name(*new.successors(heir).get(position)? as usize);
    let is_edge = old_next
        .iter()
        .filter(|&state| Some(state) == old_next.get(position))
        .count()
        > 1;
    if old.law_of(pair)?.name == new.law_of(heir)?.name
        && is_edge
        && old.states().find(&*successor).is_none()
    {
        observation.next_state = STATES.into_iter().find(|&state| state == successor)?.into();
    }
    Some(())
}

/// All that a policy depends on. Only the last digits of a sum of squares depend on the order.
fn essence(counts: &Counts) -> String {
    let pairs = (0..counts.totals.len()).map(|pair| {
        let cells: Vec<_> = counts.cells(pair).collect();
        (cells, counts.learned_reward(pair), counts.doubts_of(pair))
    });
    format!(
        "{:.9?} {:?} {:?} {:?}",
        pairs.collect::<Vec<_>>(),
        counts.law_counts,
        counts.doubts,
        counts.summary()
    )
}

/// A forced change may drop a pair's counts, but drops only some of them with a doubt.
fn assert_unbiased(old: &Counts, new: &Counts, seed: u64) {
    let is_simple = |counts: &Counts| counts.model().schedules.is_empty();
    for pair in (0..old.totals.len()).filter(|_| is_simple(old) && is_simple(new)) {
        let (state, action) = old.name_of_pair(pair);
        for heir in new.pairs_named((&*state).into(), (&*action).into()) {
            let is_partial = 0.0 < new.totals[heir] && new.totals[heir] < old.totals[pair];
            assert!(
                !is_partial || new.doubts_of(heir).meets(Doubts::REJECTIONS),
                "seed {seed}"
            );
        }
    }
}

#[test]
fn an_accepted_edit_gives_what_a_replay_would() {
    let mut accepted = 0;
    let mut refused = 0;
    let mut with_admissions = 0;
    for seed in 0..6000 {
        let random = &mut StdRng::seed_from_u64(seed);
        let mut draft = Draft::random(random);
        let Some(model) = draft.build() else { continue };
        let chances = [
            pick(&[0.0, 0.5, 1.0], random),
            pick(&[0.0, 0.9, 1.0], random),
            pick(&[0.0, 0.2], random),
        ];
        let mut counts = Counts::new(model);
        let mut raw = Vec::new();
        let mut draws = Vec::new();
        for _ in 0..6 {
            for _ in 0..random.random_range(0..12) {
                raw.push(draft.observe(random, chances));
                _ = counts.observe(raw.last().unwrap());
            }
            if seed % 3 == 0 {
                draws.push(random_draw(random, chances[2]));
                _ = counts.observe_draw(draws.last().unwrap());
            }
            let (same, carried) = counts.carry_over(&draft.build().unwrap());
            assert_eq!(
                (essence(&same), carried),
                (essence(&counts), Default::default()),
                "seed {seed}"
            );

            let mut edited = draft.clone();
            edited.edit(random);
            let Some(model) = edited.build() else {
                continue;
            };
            let (changed, carried) = counts.carry_over(&model);
            if carried.objection.is_some() {
                refused += 1;
                assert_unbiased(&counts, &changed, seed);
                continue;
            }
            raw.iter_mut()
                .for_each(|observation| _ = follow_growth(observation, counts.model(), &model));
            let mut replayed = replay(&model, &raw);
            draws
                .iter()
                .for_each(|draw| _ = replayed.observe_draw(draw));
            assert_eq!(
                essence(&changed),
                essence(&replayed),
                "seed {seed}: {draft:?} to {edited:?}"
            );
            assert_eq!(carried.discarded, 0, "seed {seed}");
            accepted += 1;
            with_admissions += usize::from(carried.admitted > 0);
            draft = edited;
            counts = changed;
        }
    }
    assert!(
        accepted > 3 * refused && refused > 500 && with_admissions > 50,
        "{accepted} {refused} {with_admissions}"
    );
}

/// A model of one action, with a law and a list of successors for each of its first states.
fn chain(states: usize, lists: &[(Name, &[Name])]) -> Arc<Model> {
    let pairs = lists
        .iter()
        .zip(STATES)
        .map(|(&(law, next), state)| DraftPair {
            state,
            action: "go",
            next: next.into(),
            law: Some(law).filter(|law| !law.is_empty()),
            reward: Some(1.0),
            epochs: None,
        });
    let draft = Draft {
        states: STATES[..states].into(),
        horizon: None,
        reward_range: [0.0, 1.0],
        pairs: pairs.collect(),
    };
    draft.build().unwrap()
}

#[test]
fn steps_that_were_cut_off_at_an_edge_need_their_outcome_for_it_to_move() {
    let old = chain(2, &[("wear", &["a", "b"]), ("wear", &["b", "b"])]);
    let grown = chain(3, &[("wear", &["a", "b"]), ("wear", &["b", "c"])]);
    let flipped = chain(3, &[("wear", &["b", "a"]), ("wear", &["b", "c"])]);
    let step = Observation::new("b", "go", "b").count(10);

    let told = replay(&old, &[step.outcome(0), step.outcome(1).count(30)]);
    let (counts, carried) = told.carry_over(&grown);
    assert_eq!(
        (&counts.law_counts[..], carried.objection),
        (&[10.0, 30.0][..], None)
    );
    assert_eq!(told.carry_over(&flipped).1.discarded, 40);

    // A replay would count all of these for the first position.
    let (counts, carried) = replay(&old, &[step]).carry_over(&grown);
    assert!(carried.objection.unwrap().contains("gave no outcome"));
    assert_eq!(
        (&counts.law_counts[..], carried.discarded),
        (&[0.0, 0.0][..], 10)
    );
}

#[test]
fn a_rejection_that_is_no_longer_kept_leaves_its_doubt_whatever_the_edit() {
    let old = chain(2, &[("", &["a"])]);
    let mended = chain(2, &[("", &["a", "b"])]);
    let failure = Observation::new("a", "go", "b");
    let doubted = |counts: &Counts| counts.carry_over(&mended).0.summary().doubt.is_some();
    assert!(!doubted(&replay(&old, &[failure])));

    let many: Vec<_> = (0..10_001)
        .map(|index| failure.reward(index.into()))
        .collect();
    assert!(doubted(&replay(&old, &many)));

    let mut drifted = replay(&old, &[failure]);
    drifted.forget(0, Forget::Drifted);
    _ = drifted.observe(&failure);
    assert!(doubted(&drifted));
    drifted.forget(0, Forget::Doubts);
    assert!(!doubted(&drifted));
}

#[test]
fn a_laws_drift_follows_its_counts() {
    let old = chain(2, &[("wear", &["a", "b"]), ("wear", &["b", "a"])]);
    let mut counts = replay(
        &old,
        &[
            Observation::new("a", "go", "b"),
            Observation::new("b", "go", "b"),
        ],
    );
    counts.doubt(0, Doubt::Drift);
    let (apart, _) =
        counts.carry_over(&chain(2, &[("wear", &["a", "b"]), ("demand", &["b", "a"])]));
    assert!(apart.doubts_of(0).has(Doubt::Drift) && apart.doubts_of(1).has(Doubt::Drift));
}

#[test]
fn a_forced_edit_does_not_leave_a_law_to_its_lucky_pairs() {
    let old = chain(2, &[("wear", &["a", "b", "b"]), ("wear", &["a", "b", "b"])]);
    let split = chain(3, &[("wear", &["a", "b", "c"]), ("wear", &["a", "b", "c"])]);
    let steps = [
        Observation::new("a", "go", "a").count(7),
        Observation::new("b", "go", "b").count(5),
    ];
    let (counts, carried) = replay(&old, &steps).carry_over(&split);
    assert_eq!((counts.observations(), carried.discarded), (0, 12));
}

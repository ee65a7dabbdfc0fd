//! What `model init` proposes.

use rand::prelude::*;

use crate::Folder;

/// A log of 20 states that wear by what `wear` gives, and are replaced now and then.
fn wearing(mut wear: impl FnMut(&mut StdRng, u32) -> u32) -> Folder {
    let mut random = StdRng::seed_from_u64(3);
    let mut log = "state,action,next_state,cost\n".to_owned();
    let mut state = 0;
    for _ in 0..3000 {
        let is_replaced = state > 8 && random.random_bool(0.1);
        let (action, from, cost) = if is_replaced {
            ("replace", 0, 50)
        } else {
            ("keep", state, state)
        };
        let next = (from + wear(&mut random, from)).min(19);
        log += &format!("{state},{action},{next},{cost}\n");
        state = next;
    }
    Folder::with(&[("log.csv", &log)])
}

#[test]
fn the_same_offsets_in_every_state_become_an_ordered_law() {
    let folder = wearing(|random, _| random.random_range(0..3));
    let draft = folder.output("model init log.csv");
    let expected = [
        "name = \"after keep\"\nordered = true",
        "state = \"18\"\naction = \"keep\"\nnext = [\"18\", \"19\", \"19\"]  # assumed: as in \
         other states\nlaw = \"after keep\"\ncost = 18.0  # assumed",
        "state = \"2\"\naction = \"replace\"\nnext = [\"0\", \"1\", \"2\"]",
        "# baseline =",
    ];
    assert!(
        expected.iter().all(|part| draft.contains(part)) && !draft.contains("speaks against"),
        "{draft}"
    );
    folder.write("model.toml", draft);
    let drafted = folder.policy("solve log.csv --model model.toml");
    assert_eq!(
        (drafted.observations, &*drafted.guarantee),
        (3000, "anytime")
    );
    assert!(drafted.states[0].lower > folder.policy("solve log.csv").states[0].lower);
}

#[test]
fn states_that_differ_get_no_law_or_a_warning() {
    let other_offsets = wearing(|random, state| random.random_range(0..2) * (1 + state / 10));
    assert!(
        !other_offsets
            .output("model init log.csv")
            .contains("after keep")
    );
    let other_shares =
        wearing(|random, state| u32::from(random.random_bool(if state < 8 { 0.8 } else { 0.4 })));
    assert!(
        other_shares
            .output("model init log.csv")
            .contains("speaks against the same chances")
    );
}

#[test]
fn a_draft_takes_every_row_of_its_log() {
    let mut random = StdRng::seed_from_u64(5);
    for _ in 0..30 {
        let (states, reach, noise) = (
            random.random_range(2..12),
            random.random_range(1..4),
            random.random_range(1..3),
        );
        let mut log = "state,action,next_state,reward,terminated\n".to_owned();
        for _ in 0..random.random_range(1..60) {
            let (state, action): (i32, i32) =
                (random.random_range(0..states), random.random_range(0..2));
            let next = (state + random.random_range(-reach..=reach)).clamp(0, states);
            let reward = action * next + random.random_range(0..noise);
            log += &format!(
                "{},{action},{},{reward},{}\n",
                5 * state - 10,
                5 * next - 10,
                random.random_bool(0.01)
            );
        }
        let folder = Folder::with(&[("log.csv", &log)]);
        folder.write("model.toml", folder.output("model init log.csv"));
        assert_eq!(
            folder
                .policy("solve log.csv --model model.toml")
                .observations as usize,
            log.lines().count() - 1
        );
    }
}

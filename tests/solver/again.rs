//! Solving again as observations arrive.

use std::num::NonZeroUsize;
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicUsize, Ordering};

use maximin::{Entry, Options, Set, SolveError, Solver, solve};

use crate::random::{Recipe, SMALL, World, assert_promises, settings};

const LARGE: Recipe = Recipe {
    states: 3000,
    actions: 2,
    terminal: 0,
    reach: 3,
    open_share: 0.0,
};

#[test]
fn a_small_model_keeps_the_promises_after_every_observation() {
    for (seed, &set) in (0..).zip(Set::ALL) {
        let mut close = World::new(seed, SMALL, settings(set, 0.95, 1e-7));
        let mut solver = Solver::new(
            World::new(seed, SMALL, settings(set, 0.95, 0.01)).counts,
            Options::default(),
        )
        .unwrap();
        for _ in 0..80 {
            assert_promises(solver.solve().unwrap(), &close.counts);
            let observation = close.draw().count(5);
            close
                .counts
                .observe(&observation)
                .and(solver.observe(&observation))
                .unwrap();
        }
    }
}

#[test]
fn a_large_model_changes_only_the_entries_that_it_names() {
    for (seed, &set) in (0..10).zip(Set::ALL.iter().cycle()) {
        let recipe = Recipe {
            terminal: seed as usize % 2,
            open_share: if seed < 5 { 0.0 } else { 0.2 },
            ..LARGE
        };
        let world =
            |tolerance| World::new(seed, recipe, settings(set, 0.9, tolerance)).observe(60_000, 30);
        let (mut close, mut solver) = (
            world(1e-6),
            Solver::new(world(0.05).counts, Options::default()).unwrap(),
        );
        let (mut held, mut partial): (Vec<Entry>, _) =
            (solver.solve().unwrap().entries().collect(), 0);
        for step in 1..=150 {
            for _ in 0..3 {
                let observation = close.draw().count(10);
                close
                    .counts
                    .observe(&observation)
                    .and(solver.observe(&observation))
                    .unwrap();
            }
            let policy = solver.solve().unwrap().clone();
            match solver.changed() {
                Some(changed) => {
                    changed.for_each(|state| held[state] = policy.entry(state).unwrap())
                }
                None => held = policy.entries().collect(),
            }
            partial += usize::from(solver.changed().is_some());
            assert!(
                policy.entries().eq(held.iter().copied()),
                "seed {seed}, step {step}"
            );
            if step % 50 == 0 {
                assert_promises(&policy, &close.counts);
            }
        }
        assert!(
            partial > 75,
            "seed {seed}: only {partial} solves touched less than everything"
        );
    }
}

#[test]
fn threads_change_nothing_in_the_answer() {
    let recipe = Recipe {
        states: 20_000,
        open_share: 0.2,
        ..LARGE
    };
    let counts = World::new(1, recipe, settings(Set::Likelihood, 0.99, 1e-4))
        .observe(200_000, 100)
        .counts;
    let [one, three] = [1, 3].map(|threads| {
        let mut options = Options::default();
        options.threads = NonZeroUsize::new(threads);
        solve(&counts, &options).unwrap()
    });
    assert!(one.entries().eq(three.entries()));
}

#[test]
fn a_solve_that_was_stopped_can_be_taken_up_again() {
    let world = |tolerance| {
        World::new(1, LARGE, settings(Set::L1, 0.9, tolerance))
            .observe(60_000, 30)
            .counts
    };
    let close = world(1e-6);
    for last in 1..12 {
        let (mut options, sweeps) = (Options::default(), AtomicUsize::new(1));
        options.watch(move |_| {
            if sweeps.fetch_add(1, Ordering::Relaxed) == last {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        });
        let mut solver = Solver::new(world(0.01), options).unwrap();
        assert_eq!(solver.solve().unwrap_err(), SolveError::Stopped);
        assert_promises(solver.solve().unwrap(), &close);
        assert!(solver.changed().is_none());
    }
}

//! What `l1` and `interval` share: pouring mass into outcomes, from the worst one up.

use fearless_simd::{f64x8, prelude::*};

use super::lanes::{Bracket, Layout, Rows, load};

/// Adds `budget` to `rows.choice`, at most `rows.spare` to each outcome.
#[inline(always)]
pub(super) fn fill<S: Simd, L: Layout>(rows: &mut Rows<'_, S>, budget: f64x8<S>) -> Bracket<S> {
    if L::IS_ACROSS {
        by_rank(rows, budget)
    } else {
        by_threshold::<S, L>(rows, budget)
    }
}

/// Compares every two outcomes. For short rows that beats a sort, since it never branches.
#[inline(always)]
fn by_rank<S: Simd>(rows: &mut Rows<'_, S>, budget: f64x8<S>) -> Bracket<S> {
    let (simd, zero) = (rows.simd, rows.splat(0.0));
    let mut value = zero;
    for position in rows.positions() {
        let outcome = load(simd, &rows.outcome[position]);
        let (mut earlier, mut later) = (zero, zero);
        for (other, room) in rows.outcome[..position].iter().zip(&rows.spare[..position]) {
            let fills_first = load(simd, other).simd_le(outcome);
            earlier += fills_first.select(load(simd, room), zero);
        }
        let after = position + 1;
        for (other, room) in rows.outcome[after..].iter().zip(&rows.spare[after..]) {
            let fills_first = load(simd, other).simd_lt(outcome);
            later += fills_first.select(load(simd, room), zero);
        }
        let room = load(simd, &rows.spare[position]);
        let poured = (budget - earlier - later).max(0.0).min(room);
        let mass = load(simd, &rows.choice[position]) + poured;
        mass.store_slice(&mut rows.choice[position]);
        value = mass.mul_add(outcome, value);
    }
    Bracket {
        lower: value,
        upper: value,
    }
}

/// Closes in on the outcome at which the budget runs out. Those between the two ends share what is left.
#[inline(always)]
fn by_threshold<S: Simd, L: Layout>(rows: &mut Rows<'_, S>, budget: f64x8<S>) -> Bracket<S> {
    let (simd, zero) = (rows.simd, rows.splat(0.0));
    let (mut high, mut through) = (zero, zero);
    for (outcome, room) in rows.outcome.iter().zip(rows.spare.iter()) {
        let (outcome, room) = (load(simd, outcome), load(simd, room));
        high = high.max(room.simd_gt(0.0).select(outcome, zero));
        through += room;
    }
    // `below` is the room under `low`, and `through` the room up to and including `high`.
    let (mut low, mut high, mut below, mut through) = (zero, L::max(high), zero, L::sum(through));
    let (mut lean, mut step) = (0, 0);
    let (share, gap) = loop {
        let room = (through - below).max(f64::MIN_POSITIVE);
        let share = ((budget - below) / room).max(0.0).min(1.0);
        let gap = (high - low) * (budget - below).min(through - budget).max(0.0);
        if !gap.simd_gt(rows.precision).any_true() {
            break (share, gap);
        }
        // Interpolation, which aims ever further past its mark while one end stays put. Bisection is the safeguard.
        step += 1;
        let odds = share * 2f64.powi(lean);
        let part = if step > 8 && step % 2 == 0 {
            rows.splat(0.5)
        } else {
            odds / (odds + 1.0 - share)
        };
        let guess = (high - low).mul_add(part, low);
        let guess = guess.simd_lt(high).select(guess, low);
        let (mut room_under, mut last_under, mut first_over) = (zero, low, high);
        for (outcome, room) in rows.outcome.iter().zip(rows.spare.iter()) {
            let outcome = load(simd, outcome);
            let is_under = outcome.simd_le(guess);
            room_under += is_under.select(load(simd, room), zero);
            last_under = last_under.max(is_under.select(outcome, zero));
            first_over = first_over.min(is_under.select(high, outcome));
        }
        let room_under = L::sum(room_under);
        if room_under.simd_ge(budget).any_true() {
            high = L::max(last_under);
            through = room_under;
            lean = if lean > 0 { 0 } else { lean - 1 };
        } else {
            low = L::min(first_over);
            below = room_under;
            lean = if lean < 0 { 0 } else { lean + 1 };
        }
    };
    let mut value = zero;
    for position in rows.positions() {
        let outcome = load(simd, &rows.outcome[position]);
        let shared = outcome.simd_le(high).select(share, zero);
        let filled = outcome.simd_lt(low).select(rows.splat(1.0), shared);
        let room = load(simd, &rows.spare[position]);
        let mass = room.mul_add(filled, load(simd, &rows.choice[position]));
        mass.store_slice(&mut rows.choice[position]);
        value = mass.mul_add(outcome, value);
    }
    let upper = L::sum(value);
    Bracket {
        lower: upper - gap,
        upper,
    }
}

//! A bound on a mean that uses how little the observations have varied.
//!
//! Rewards are scaled to [0, 1]. For `y >= -1`, `exp(b y - psi y^2) <= 1 + b y` with
//! `psi = -ln(1 - b) - b`. So each bet `b` gives a supermartingale, and Ville's inequality rules out the
//! distances `d` from the mean with `b d - psi (variance + d^2) > ln(1 / delta_b) / n`, at all times.

use std::sync::LazyLock;

const BETS: usize = 30;

/// Covers the rounding of everything here, and of the variance.
const MARGIN: f64 = 1.0 + 1e-11;

struct Bet {
    stake: f64,
    psi: f64,
    /// `ln(4 j (j + 1))`: the bets on both sides share half of `delta` in these parts.
    penalty: f64,
}

static LADDER: LazyLock<[Bet; BETS]> = LazyLock::new(|| {
    std::array::from_fn(|index| {
        let stake = 0.8 / f64::from(1u32 << index);
        let number = (index + 1) as f64;
        // As a series, since the two terms of psi cancel for a small stake.
        let powers = (2..200).rev();
        let terms = powers.map(|power| stake.powi(power) / f64::from(power));
        Bet {
            stake,
            psi: terms.sum(),
            penalty: (4.0 * number * (number + 1.0)).ln(),
        }
    })
});

/// Lowers each distance to the nearest that no bet rules out. `penalty` is `ln(1 / delta)`.
pub(super) fn narrow(distances: [f64; 2], variance: f64, count: f64, penalty: f64) -> [f64; 2] {
    // A bet rules out what lies between the roots of its quadratic.
    let ruled_out = LADDER.each_ref().map(|bet| {
        let constant = MARGIN * (bet.psi * variance + (penalty + bet.penalty) / count);
        let discriminant = bet.stake * bet.stake - 4.0 * bet.psi * constant;
        if discriminant <= 0.0 {
            return [0.0; 2];
        }
        let sum = bet.stake + discriminant.sqrt();
        [2.0 * constant / sum, sum / (2.0 * bet.psi * MARGIN)]
    });
    distances.map(|mut distance| {
        while let Some([from, _]) = ruled_out
            .iter()
            .find(|[from, to]| *from < distance && distance < *to)
        {
            distance = *from;
        }
        distance
    })
}

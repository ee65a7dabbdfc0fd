//! A log-rank test for informative censoring: whether units drop out of a panel from some states
//! more than from others.
//!
//! A unit that drops out is compared with those at risk at the same time, and again with those of
//! the same age. Both tests must reject, since records that stop at a set date, or after a set
//! time, are not informative.

/// How often each of the two tests may raise a false alarm.
const SIGNIFICANCE: f64 = 1e-3;

/// A unit at a time when it could drop out.
#[derive(Clone, Copy)]
pub(crate) struct AtRisk {
    /// The state from which its next step starts.
    pub state: u32,
    /// The periods since the panel's first time, and since the unit's.
    pub strata: [usize; 2],
    pub drops_out: bool,
}

/// The finding that dropout depends on the state.
pub(crate) struct InformativeCensoring {
    /// The one with the most significant excess of dropouts.
    pub state: u32,
}

/// How many units drop out, and how many would if the state made no difference.
#[derive(Clone, Copy, Default)]
struct Dropouts {
    observed: f64,
    expected: f64,
}

impl Dropouts {
    /// By Chernoff's bound, so great an excess among `total` has a chance of `exp(-exponent)` at
    /// most.
    fn exponent(self, total: f64) -> f64 {
        let Self { observed, expected } = self;
        let term = |observed: f64, expected: f64| match observed > 0.0 {
            true => observed * (observed / expected.max(f64::MIN_POSITIVE)).ln(),
            false => 0.0,
        };
        match observed > expected {
            true => term(observed, expected) + term(total - observed, total - expected),
            false => 0.0,
        }
    }
}

/// `at_risk` is called for each of two passes. `states` lists all of its states, with neighbours
/// side by side.
pub(crate) fn log_rank<I: Iterator<Item = AtRisk>>(
    at_risk: impl Fn() -> I,
    states: &[u32],
) -> Option<InformativeCensoring> {
    // For each stratum: the size of its risk set, and how many of those drop out.
    let mut risk_sets: [Vec<[u32; 2]>; 2] = Default::default();
    for unit in at_risk() {
        for (risk_sets, stratum) in risk_sets.iter_mut().zip(unit.strata) {
            risk_sets.resize(risk_sets.len().max(stratum + 1), [0; 2]);
            risk_sets[stratum][0] += 1;
            risk_sets[stratum][1] += u32::from(unit.drops_out);
        }
    }
    let mut tallies = vec![[Dropouts::default(); 2]; *states.iter().max()? as usize + 1];
    for unit in at_risk() {
        for (test, tally) in tallies[unit.state as usize].iter_mut().enumerate() {
            let [size, dropouts] = risk_sets[test][unit.strata[test]];
            // Where all drop out, there is nobody to compare them with.
            if dropouts < size {
                tally.observed += f64::from(unit.drops_out);
                tally.expected += f64::from(dropouts) / f64::from(size);
            }
        }
    }
    let [by_time, by_age] = [0, 1].map(|test| {
        let by_state = states.iter().map(|&state| tallies[state as usize][test]);
        greatest_excess(&by_state.collect::<Vec<_>>())
    });
    let state = states[by_time.and(by_age)?];
    Some(InformativeCensoring { state })
}

/// The place of the state with the greatest excess, if one state has too many dropouts, or all
/// those on one side of some place do.
fn greatest_excess(by_state: &[Dropouts]) -> Option<usize> {
    let total: f64 = by_state.iter().map(|it| it.observed).sum();
    let running = |sum: &mut Dropouts, next: &Dropouts| {
        sum.observed += next.observed;
        sum.expected += next.expected;
        Some(*sum)
    };
    let below = by_state.iter().scan(Dropouts::default(), running);
    let above = by_state.iter().rev().scan(Dropouts::default(), running);
    let mut sets = by_state.iter().copied().chain(below).chain(above);
    // Bonferroni's correction, for three sets at each place.
    let critical_value = (3.0 * by_state.len() as f64 / SIGNIFICANCE).ln();
    let size = |place: &usize| by_state[*place].exponent(total);
    let greatest = (0..by_state.len()).max_by(|one, other| size(one).total_cmp(&size(other)));
    greatest.filter(|_| sets.any(|set| set.exponent(total) > critical_value))
}

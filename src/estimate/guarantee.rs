//! Whether the bounds have earned their promise.

use super::counts::Counts;
use super::estimates::Estimates;
use crate::model::{Calibration, worded_enum};

worded_enum! {
    /// What is promised of a policy's bounds.
    Guarantee, "guarantee" {
        /// With the chosen confidence they hold in every state, in every policy ever computed from this stream.
        Anytime = "anytime",
        /// Each pair's set holds its true distribution with about that confidence, at one look, given enough data.
        Asymptotic = "asymptotic",
        /// Nothing. The policy's caveat says why.
        None = "none",
    }
}

/// The guarantee, and the caveat if there is none.
pub(crate) fn judge(counts: &Counts, estimates: &Estimates) -> (Guarantee, Option<String>) {
    let (model, calibration) = (counts.model(), estimates.ambiguity.effective_calibration());
    // A file of intervals has a radius of 0, but nothing for it to apply to.
    let learns = model.census.learned_distributions > 0;
    let is_fixed = calibration.is_none() && (learns || model.intervals.is_empty());
    let by_setup = [
        (is_fixed, "the radius is fixed, not calibrated to the data"),
        (
            calibration == Some(Calibration::Iyengar),
            "the paper's radii, as printed, do not reach their confidence",
        ),
        (
            calibration == Some(Calibration::Asymptotic) && model.census.learned_rewards > 0,
            "the asymptotic calibration takes the mean of a learned reward as exact",
        ),
        (
            model.settings().inferred,
            "the model was inferred from its log, so it leaves out whatever the log has not seen",
        ),
        (
            !is_fixed && model.census.declared_distributions > 0,
            "some probabilities, intervals or scenarios are declared, not learned from data",
        ),
        (
            model.laws.iter().any(|law| law.fit.is_some()),
            "an estimate from a prior and moments need not approach the truth",
        ),
    ];
    let holding = by_setup.iter().filter(|(holds, _)| *holds);
    let mut caveats: Vec<String> = holding.map(|&(_, why)| why.to_owned()).collect();
    if let Some(law) = estimates.crossed_law() {
        caveats.push(format!(
            "{}: the edges of its band cross, so its observations fit no one distribution",
            model.laws[law].describe()
        ));
    }
    let summary = counts.summary();
    if let Some((pair, doubt)) = summary.doubt {
        let evidence = doubt.evidence();
        let mut caveat = format!("{}: {evidence}", model.describe_stream(pair as usize));
        if summary.doubted_pairs > 1 {
            caveat += &format!(" ({} pairs are in doubt)", summary.doubted_pairs);
        }
        caveats.push(caveat);
    }
    match calibration {
        _ if !caveats.is_empty() => (Guarantee::None, Some(caveats.join("; "))),
        Some(Calibration::Anytime) => (Guarantee::Anytime, None),
        _ => (Guarantee::Asymptotic, None),
    }
}

//! Every subject. Each function takes a model's name, or `*` for all.

/// Tells every instance to look at the models and leases now.
pub(crate) const WAKE: &str = "maximin.wake";

pub(crate) fn observe(model: &str) -> String {
    format!("maximin.observe.{model}")
}

/// An operator's commands. They go in the log, so that a replay repeats them at the same place.
pub(crate) fn control(model: &str) -> String {
    format!("maximin.control.{model}")
}

/// Both of the above, as a filter on the log.
pub(crate) fn logged(model: &str) -> String {
    format!("maximin.*.{model}")
}

pub(crate) fn policy(model: &str) -> String {
    format!("maximin.policy.{model}")
}

/// Where the owner writes a policy. The stream passes on only what it has accepted.
pub(crate) fn stored_policy(model: &str) -> String {
    format!("maximin.stored.{model}.policy")
}

/// Where a new owner writes first. The sequence of that message names its term.
pub(crate) fn stored_fence(model: &str) -> String {
    format!("maximin.stored.{model}.fence")
}

/// Both of the above.
pub(crate) fn stored(model: &str) -> String {
    format!("maximin.stored.{model}.*")
}

/// Where a term is revoked, for the `spelling` 0. Any other is a filter that matches that subject
/// alone, with a wildcard for each of the number's lowest bits that is set.
pub(crate) fn revocation(model: &str, term: u64, spelling: u64) -> String {
    let tokens = (0..10).map(|bit| if spelling >> bit & 1 == 1 { ".*" } else { "._" });
    let tokens = String::from_iter(tokens);
    format!("maximin.revoked.{model}.{term}{tokens}")
}

/// Those of all terms.
pub(crate) fn revocations(model: &str) -> String {
    format!("maximin.revoked.{model}.>")
}

pub(crate) fn rejected(model: &str) -> String {
    format!("maximin.rejected.{model}")
}

pub(crate) fn drift(model: &str) -> String {
    format!("maximin.drift.{model}")
}

pub(crate) fn decide(model: &str) -> String {
    format!("maximin.decide.{model}")
}

pub(crate) fn explain(model: &str) -> String {
    format!("maximin.explain.{model}")
}

/// Which files a model has counted that are like a given one. `publish` asks it.
pub(crate) fn sent(model: &str) -> String {
    format!("maximin.sent.{model}")
}

/// What the status page shows of a model, from whichever instance owns it.
pub(crate) fn view(model: &str) -> String {
    format!("maximin.view.{model}")
}

/// The model that a subject of three tokens is about.
pub(crate) fn model_of(subject: &str) -> &str {
    subject.rsplit('.').next().unwrap_or_default()
}

/// The last token of a stored subject, unless a filter made of it could match anything else, or
/// nothing.
///
/// The broker stores `maximin.observe.*` like any other subject, and lists bytes that are not text
/// as U+FFFD.
pub(crate) fn literal_name(subject: &str) -> Option<&str> {
    let is_special = |letter: char| {
        "*>\u{FFFD}".contains(letter) || letter.is_control() || letter.is_whitespace()
    };
    Some(model_of(subject)).filter(|name| !name.is_empty() && !name.contains(is_special))
}

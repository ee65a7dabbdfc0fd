//! What a header that is not one of ours seems to mean. A guess is offered, and never acted on.

use super::columns::{Column, is_same};

/// For a column: the headers that suggest it, and the words that do so as part of a header.
fn signs(column: Column) -> (&'static str, &'static str) {
    match column {
        Column::Count => (
            "n num number size times cases total transitions obs nobs nrows w 0",
            "count counts cnt freq frequency weight weights wt wgt fweight occurrences",
        ),
        Column::Probability => (
            "p pr share pct perc percent percentage %",
            "prob probs proba probability probabilities chance proportion",
        ),
        Column::Reward => (
            "r rew return",
            "reward rewards payoff profit revenue revenues earnings utility income",
        ),
        Column::Cost => (
            "c spend",
            "cost costs loss penalty expense expenses expenditure fee fees opex capex kosten",
        ),
        Column::Done | Column::Terminated => (
            "end ended final finished last islast isfinal episodeend endofepisode gameover",
            "done dones terminal terminals terminated termination terminations absorbing absorbed",
        ),
        Column::Truncated => (
            "timeout timeouts timelimit",
            "truncated truncation truncations trunc",
        ),
        Column::Action => (
            "a act move control policy",
            "action actions decision choice treatment intervention",
        ),
        Column::NextState => (
            "to s2 s1 sp sprime snext state2 target dest destination",
            "next successor new after prime to",
        ),
        Column::State => (
            "s s0 from source origin obs",
            "state states status rating grade condition stage observation from",
        ),
        Column::Time => (
            "t yr when age",
            "time date year month week day quarter period wave step timestep timestamp datetime \
             visit cycle hour epoch inspected",
        ),
        Column::Id => (
            "name",
            "id unit asset subject patient ptnum customer user machine firm episode run serial",
        ),
        _ => ("", ""),
    }
}

/// Splits at punctuation, and where a capital follows a small letter.
fn words(header: &str) -> Vec<String> {
    let mut spaced = String::new();
    let mut follows_small = false;
    for letter in header.chars() {
        if !letter.is_alphanumeric() || (follows_small && letter.is_uppercase()) {
            spaced.push(' ');
        }
        spaced.extend(letter.to_lowercase().filter(|it| it.is_alphanumeric()));
        follows_small = letter.is_lowercase();
    }
    spaced.split_whitespace().map(str::to_owned).collect()
}

/// Whether it has one of these words, which are separated by spaces.
pub(super) fn has_word(header: &str, among: &str) -> bool {
    let is_among = |word: &String| among.split_whitespace().any(|it| it == word);
    words(header).iter().any(is_among)
}

pub(crate) fn looks_like(header: &str, column: Column) -> bool {
    let (headers, parts) = signs(column);
    let is_primed = column == Column::NextState && header.ends_with(['\'', '′']);
    // As in n_obs.
    let is_number_of = column == Column::Count && words(header).first().is_some_and(|it| it == "n");
    is_primed
        || is_number_of
        || headers.split_whitespace().any(|it| is_same(header, it))
        || has_word(header, parts)
}

/// The kind of payoff that a header suggests. A single letter could mean anything.
pub(crate) fn payoff_like(header: &str) -> Option<Column> {
    let mut payoffs = [Column::Cost, Column::Reward].into_iter();
    payoffs.find(|&it| header.len() > 1 && looks_like(header, it))
}

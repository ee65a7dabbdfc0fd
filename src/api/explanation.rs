//! Why a policy says what it says.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::advice;
use crate::diagnostics::{Error, Note};
use crate::format::print::explanation::{Findings, Question};
use crate::format::print::{self, Format};
use crate::{Counts, Inspector, Options, Policy};

/// Why a state has its action or, for a model, where more data would help most.
///
/// It is displayed as `maximin explain` prints it, and serialized as that command's JSON.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Explanation {
    #[serde(flatten)]
    pub(crate) findings: Findings,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    notes: Vec<Note>,
}

/// One step of a policy, as it is estimated and as nature would have it.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Transition {
    /// The epoch, if there is a horizon.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub epoch: Option<usize>,
    /// The state.
    pub state: String,
    /// The policy's action there.
    pub action: String,
    /// A successor.
    pub next_state: String,
    /// Its estimated probability.
    pub estimate: f64,
    /// Its probability in the worst case.
    pub worst: f64,
}

impl Explanation {
    pub(crate) fn new(
        counts: &Counts,
        policy: &Policy,
        options: &Options,
        question: &Question,
    ) -> Result<Self, Error> {
        Ok(Self {
            findings: Findings::new(counts, policy, options, question)?,
            notes: advice::heading(counts, policy, options).notes,
        })
    }

    /// Those of the policy.
    pub fn notes(&self) -> &[Note] {
        &self.notes
    }
}

impl fmt::Display for Explanation {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut text = Vec::new();
        let printed = self.findings.print(&mut text, Format::Table);
        printed.map_err(|_| fmt::Error)?;
        formatter.write_str(&String::from_utf8_lossy(&text))?;
        let caveat = self.findings.caveat().map(print::withdrawn);
        formatter.write_str(&caveat.unwrap_or_default())
    }
}

pub(super) fn transitions(counts: &Counts, policy: &Policy) -> Result<Vec<Transition>, Error> {
    let (model, options) = (counts.model(), Options::default());
    let mut inspector = Inspector::new(counts, policy, &options)?;
    let mut transitions = Vec::new();
    for entry in policy.entries() {
        let Some(action) = entry.action else {
            continue;
        };
        let report = inspector.pair(entry.epoch.unwrap_or(0), entry.state, action);
        let outcomes = report.into_iter().flat_map(|it| it.outcomes);
        transitions.extend(outcomes.map(|outcome| Transition {
            epoch: entry.epoch,
            state: model.states().name(entry.state).into_owned(),
            action: model.actions().name(action).into_owned(),
            next_state: model.states().name(outcome.next_state).into_owned(),
            estimate: outcome.estimate,
            worst: outcome.worst,
        }));
    }
    Ok(transitions)
}

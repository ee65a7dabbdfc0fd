//! `solve`, `evaluate`, `explain` and `export`, in steps: read, then solve, then ask.

use std::ffi::OsString;
use std::io::Cursor;
use std::sync::Arc;
use std::time::Instant;

use anyhow::{anyhow, ensure};

use super::flags::{NO_FILE, parse};
use super::report::{Explained, Outline, Report};
use super::stop::Stop;
use crate::cli::held::{Declaration, Input};
use crate::cli::solve_flags::{SolveFlags, read_policy};
use crate::cli::{evaluate, export, output, solve};
use crate::format::dialect::text::Text;
use crate::format::policy_file::{self, ReadPolicy};
use crate::format::print::explanation::{Explanation, Question};
use crate::solve::evaluate_checked;
use crate::{Counts, Options, Policy};

/// A policy to evaluate, or a baseline.
pub enum GivenPolicy {
    /// Its file.
    Path(std::path::PathBuf),
    /// What messages call it, and the text that its file would have.
    Text(String, String),
}

/// A model with its data, and how to solve it.
#[derive(Clone)]
pub struct Problem {
    pub(super) counts: Arc<Counts>,
    options: Options,
}

/// A policy, with all that it takes to explain it.
pub struct Solved {
    problem: Problem,
    policy: Policy,
    seconds: f64,
    is_mixed: bool,
}

impl Problem {
    /// Reads the data. The flags are those of `solve`.
    pub fn load(
        input: &Input,
        model: Option<&Declaration>,
        flags: Vec<OsString>,
    ) -> anyhow::Result<Self> {
        let mut flags: SolveFlags = parse(flags)?;
        if model.is_some() {
            flags.model = Some(NO_FILE.into());
        }
        let counts = Arc::new(flags.load_from(input, model)?);
        let options = flags.options(counts.model())?;
        Ok(Self { counts, options })
    }

    /// The model, which may have been inferred.
    pub fn outline(&self) -> Outline {
        Outline::from(&**self.counts.model())
    }

    fn read(&self, policy: GivenPolicy) -> anyhow::Result<ReadPolicy> {
        let model = self.counts.model();
        match policy {
            GivenPolicy::Path(path) => read_policy(&path, model),
            GivenPolicy::Text(name, text) => {
                let text = Text::new(name, Box::new(Cursor::new(text)))?;
                Ok(policy_file::read(text, model, &mut Vec::new())?)
            }
        }
    }

    pub(super) fn options(&self, baseline: Option<GivenPolicy>) -> anyhow::Result<Options> {
        let mut options = self.options.clone();
        if let Some(baseline) = baseline {
            options.baseline = Some(self.read(baseline)?.baseline);
        }
        Ok(options)
    }

    /// Finds the best policy, or evaluates the one that is `given`.
    pub fn solve(
        &self,
        given: Option<GivenPolicy>,
        baseline: Option<GivenPolicy>,
        stop: &Stop,
    ) -> anyhow::Result<Solved> {
        let counts = self.counts.clone();
        let given = given.map(|policy| self.read(policy)).transpose()?;
        let options = stop.watching(self.options(baseline)?);
        let start = Instant::now();
        let policy = match &given {
            Some(given) => evaluate_checked(&counts, given.checked.clone(), &options)?,
            None => crate::solve(&counts, &options)?,
        };
        let seconds = start.elapsed().as_secs_f64();
        output::notes(remarks(&policy));
        if given.is_none() {
            output::notes(solve::useless_floor(&counts, &policy));
            output::notes(solve::long_law(counts.model()));
            output::notes(solve::unlogged_states(&counts, &options));
        }
        Ok(Solved {
            problem: Self { counts, options },
            policy,
            seconds,
            is_mixed: given.is_some_and(|it| it.checked.mixture.is_some()),
        })
    }

    /// Writes it in UMB. The flags are those that only `export` has.
    pub fn export(&self, mut flags: Vec<OsString>) -> anyhow::Result<()> {
        flags.push(NO_FILE.into());
        parse::<export::Export>(flags)?.write(&self.counts)
    }
}

impl Solved {
    /// The policy as columns.
    pub fn report(&self) -> Report {
        Report::of(&self.policy, self.seconds)
    }

    /// Explains a state, or with none the model.
    pub fn explain(
        &self,
        (state, epoch, top): (Option<String>, Option<usize>, Option<usize>),
        stop: &Stop,
    ) -> anyhow::Result<Explained> {
        let options = stop.watching(self.problem.options.clone());
        let question = Question { state, epoch, top };
        let explanation = Explanation::new(&self.problem.counts, &self.policy, &options, &question);
        Explained::new(explanation.map_err(|cause| anyhow!(cause))?)
    }

    /// Nature's worst-case distributions, with a row for each transition.
    pub fn worst_case(&self) -> anyhow::Result<impl serde::Serialize + Send + use<>> {
        ensure!(
            !self.is_mixed,
            "the worst case needs a policy with one action in each state"
        );
        evaluate::transitions(&self.problem.counts, &self.policy)
    }
}

/// What a policy says of itself that is worth a note.
pub(super) fn remarks(policy: &Policy) -> impl Iterator<Item = String> {
    [&policy.gain_note, &policy.warning]
        .into_iter()
        .flatten()
        .cloned()
}

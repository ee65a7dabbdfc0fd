//! Turns the rows of a panel into steps, and says where they do not fit one chain of equal periods.

use super::likeness::{Difference, Likeness, MOST_STEPS, SCORES};
use super::period::Period;
use super::records::{DISPUTED, MISSING, Records, Row};
use crate::format::dialect::cell;
use crate::format::dialect::columns::Column;
use crate::format::dialect::ends::{END_STATE, End};
use crate::format::dialect::lookalike::typed;
use crate::format::dialect::rows::Cell;
use crate::format::dialect::sheet::Sheet;
use crate::format::error::FileError;
use crate::format::log::step::{Extras, Step, malformed};
use crate::format::log::target::Target;
use crate::format::log::unreadable::Unreadable;
use crate::format::options::PanelOptions;
use crate::format::reading::{Reading, Refusal};
use crate::model::Key;

/// The usual gap is the median of about this many.
const SAMPLED_GAPS: usize = 1 << 16;

/// A row, and the unit's next one if that is where its step leads.
#[derive(Clone, Copy)]
struct Link<'a> {
    from: &'a Row,
    to: Option<&'a Row>,
}

impl Link<'_> {
    fn gap(self) -> Option<f64> {
        self.to.map(|to| to.time - self.from.time)
    }
}

struct Panel<'a> {
    sheet: &'a Sheet,
    target: &'a Target,
    records: Records,
    followers: Vec<u32>,
    /// For each unit: the number of its name.
    unit_names: Vec<u32>,
    /// For each name: whether it is that of a terminal state.
    is_terminal: Vec<bool>,
    are_dates: bool,
    /// Whether the steps may not all follow one law, which withdraws the guarantee.
    is_unlike: bool,
    notes: Vec<String>,
}

/// Hands over every step in the order of time, or the reason why it could not be read.
pub(crate) fn for_each(
    sheet: &mut Sheet,
    options: &PanelOptions,
    target: &Target,
    reading: &mut Reading<'_>,
    visit: &mut impl FnMut(Result<Step<'_>, Unreadable>) -> Result<(), Refusal>,
) -> Result<(), FileError> {
    let mut records = Records::default();
    let mut has_holes = false;
    while sheet.advance()? {
        records.check_room().map_err(|cause| sheet.error(cause))?;
        reading.show(records.rows.len() as u64);
        if let Err(cause) = records.add(sheet, target) {
            has_holes = true;
            reading.settle(visit(Err(malformed(cause).into())), |cause| {
                sheet.error(cause)
            })?;
        }
    }
    let mut panel = Panel::new(sheet, target, records, options)
        .map_err(|cause| FileError::new(&sheet.name, cause))?;
    if has_holes {
        panel.doubt(
            "a row was skipped that has no place among its unit's, so some step is lost".to_owned(),
        );
    }
    let period = panel.check_gaps(options.period);
    let read = period
        .map_err(|cause| FileError::new(&sheet.name, cause))
        .and_then(|()| {
            panel.check_likeness(options.period);
            panel.check_period(options.period);
            panel.check_ends();
            panel.hand_over(options.period, reading, visit)
        });
    reading.notes.extend(
        panel
            .notes
            .iter()
            .map(|note| format!("{}: {note}", sheet.name)),
    );
    read
}

impl<'a> Panel<'a> {
    fn new(
        sheet: &'a Sheet,
        target: &'a Target,
        mut records: Records,
        options: &PanelOptions,
    ) -> Result<Self, String> {
        let mut notes = Vec::new();
        let timeline = std::mem::take(&mut records.timeline);
        let are_dates = timeline.settle(
            &mut records.rows,
            |row| &mut row.time,
            options.dates,
            &mut notes,
        )?;
        let unit_names = records.sort();
        let names = 0..records.names.len() as u32;
        let is_terminal = names
            .map(|name| target.is_terminal(records.names.get(name)))
            .collect();
        let mut panel = Self {
            sheet,
            target,
            records,
            followers: Vec::new(),
            unit_names,
            is_terminal,
            are_dates,
            is_unlike: false,
            notes,
        };
        // Where each row names its successor, the times only order the steps.
        if !sheet.has(Column::NextState) {
            panel.merge_repeats();
            panel.followers = panel.records.followers();
        }
        Ok(panel)
    }

    fn doubt(&mut self, note: String) {
        self.is_unlike = true;
        self.notes
            .push(format!("{note}. That withdraws the guarantee"));
    }

    fn merge_repeats(&mut self) {
        let [copies, disputes] = self.records.merge_repeats();
        let word = self.sheet.grid.line_word();
        if let Some([first, second]) = copies.lines {
            self.notes.push(format!(
                "{} rows repeat the unit, the time and the values of another, as {word}s {first} \
                 and {second} do; each counts once",
                copies.rows
            ));
        }
        if let Some([first, second]) = disputes.lines {
            let hint = if self.sheet.has(Column::Id) {
                ""
            } else {
                " (if they are of different units, add --id)"
            };
            self.doubt(format!(
                "{} rows repeat the unit and the time of another with other values, as {word}s \
                 {first} and {second} do{hint}; the steps to and from those times were left out",
                disputes.rows
            ));
        }
    }

    /// Whether a step leaves the row. Otherwise it only tells the state in which a run stopped.
    fn acts(&self, row: &Row) -> bool {
        let has_payoffs = self.sheet.has(self.sheet.payoff_column());
        if self.target.is_chain && !has_payoffs && self.target.model.is_some() {
            !self.is_terminal(row.state)
        } else if self.target.is_chain {
            !row.reward.is_nan()
        } else {
            row.action != MISSING
        }
    }

    #[inline]
    fn link(&self, position: usize) -> Option<Link<'_>> {
        let from = &self.records.rows[position];
        let end = self.records.ends.of(from);
        let Some(&follower) = self.followers.get(position) else {
            let is_open = self.records.successors.of(from).get().is_none();
            let is_idle =
                is_open && (end == End::Cut || !(self.target.is_chain || self.acts(from)));
            return (!is_idle).then_some(Link { from, to: None });
        };
        let follower = self.records.rows.get(follower as usize);
        let to = match end {
            End::No => Some(follower?),
            _ if !self.acts(from) => return None,
            End::State => follower,
            // A row that acts after the end of a run starts another.
            End::Cut => Some(follower.filter(|to| !self.acts(to) || self.is_terminal(to.state))?),
            End::Step => follower.filter(|to| !self.acts(to) || self.is_terminal(to.state)),
        };
        let is_disputed = from.state == DISPUTED || to.is_some_and(|to| to.state == DISPUTED);
        (!is_disputed).then_some(Link { from, to })
    }

    /// A unit may go on being recorded after its run has ended.
    #[inline]
    fn is_over(&self, link: Link<'_>) -> bool {
        self.is_terminal(link.from.state)
    }

    #[inline]
    fn is_terminal(&self, name: u32) -> bool {
        self.is_terminal.get(name as usize) == Some(&true)
    }

    /// The steps that a period keeps must end runs about as often as those that it leaves out.
    fn check_period(&mut self, period: Option<Period>) {
        let Some(period) = period else { return };
        // For those left out and those kept: how many there are, and how many end a run.
        let mut tallies = [[0.0f64; 2]; 2];
        let mut has_endless = false;
        for link in self.links() {
            let Some(gap) = link.gap() else {
                has_endless = true;
                continue;
            };
            let tally = &mut tallies[usize::from(period.fits(gap))];
            tally[0] += 1.0;
            tally[1] += f64::from(self.is_terminal(self.successor(link)));
        }
        let [[left_out, left_ends], [kept, kept_ends]] = tallies;
        let share = (left_ends + kept_ends) / (left_out + kept);
        let deviation = (share * (1.0 - share) * (1.0 / left_out + 1.0 / kept)).sqrt();
        if left_out > 0.0 && has_endless {
            self.doubt(
                "--period leaves out some steps, but none that end a run with no later row"
                    .to_owned(),
            );
        } else if (left_ends / left_out - kept_ends / kept).abs() > 4.5 * deviation {
            self.doubt(
                "whether --period leaves out a step depends on whether it ends a run".to_owned(),
            );
        }
    }

    /// Looks at how runs end, under a model that says which states are terminal.
    fn check_ends(&mut self) {
        let Some(model) = &self.target.model else {
            return;
        };
        let (mut is_restarted, mut is_unpaid) = (false, false);
        for link in self.links() {
            let Some(to) = link.to else { continue };
            if self.is_terminal(to.state) {
                is_unpaid |= to.reward.abs() > 0.0 && self.target.learns_rewards();
            } else {
                is_restarted |= self.records.ends.of(link.from) == End::State && self.acts(to);
            }
        }
        let rows = &self.records.rows;
        let last_time = rows.iter().map(|row| row.time).fold(f64::MIN, f64::max);
        let has_left = |&(row, &follower): &(&Row, &u32)| {
            follower as usize >= rows.len()
                && row.time < last_time
                && self.records.ends.of(row) == End::No
                && !self.is_terminal(row.state)
        };
        let leavers = rows.iter().zip(&self.followers).filter(has_left).count();
        if leavers > 0 && model.census.terminal_states > 0 {
            self.notes.push(format!(
                "{leavers} units leave the records early, in a state that is not terminal. If they \
                 left because they failed, the floor is too high: give each a last row that says so"
            ));
        }
        if is_restarted {
            self.doubt(
                "a row with done set is followed by one that acts, and so leads to the start of \
                 another run. If done ends the run at that step, add --done step"
                    .to_owned(),
            );
        }
        if is_unpaid {
            self.doubt(
                "a row in a terminal state has a reward or a cost, which no step pays. Put it in \
                 the row before"
                    .to_owned(),
            );
        }
    }

    fn links(&self) -> impl Iterator<Item = Link<'_>> {
        let links = (0..self.records.rows.len()).filter_map(|position| self.link(position));
        links.filter(|&link| !self.is_over(link) && self.records.count(link.from) > 0)
    }

    fn links_of(&self, period: Option<Period>) -> impl Iterator<Item = Link<'_>> {
        self.links().filter(move |link| {
            period
                .zip(link.gap())
                .is_none_or(|(period, gap)| period.fits(gap))
        })
    }

    fn place(&self, link: Link<'_>) -> String {
        let word = self.sheet.grid.line_word();
        let to = link
            .to
            .map(|to| format!(" to {word} {}", self.records.line(to)));
        format!(
            "from {word} {}{}",
            self.records.line(link.from),
            to.unwrap_or_default()
        )
    }

    fn check_gaps(&mut self, stated: Option<Period>) -> Result<(), String> {
        if stated.is_some() && self.sheet.has(Column::NextState) {
            return Err(
                "its rows name their successors, so the length of a step is not known; leave out \
                 --period"
                    .to_owned(),
            );
        }
        let stride = 1 + self.records.rows.len() / SAMPLED_GAPS;
        let mut gaps: Vec<f64> = self.links().filter_map(Link::gap).step_by(stride).collect();
        if gaps.is_empty() {
            if self.links().next().is_none() && !self.records.rows.is_empty() {
                self.notes.push(
                    "no unit has rows at two times, so it has no steps; check --id and --time"
                        .to_owned(),
                );
            }
            return Ok(());
        }
        let middle = (gaps.len() - 1) / 2;
        let usual = Period::of_gap(
            *gaps.select_nth_unstable_by(middle, f64::total_cmp).1,
            self.are_dates,
        );
        let period = stated.unwrap_or(usual);
        if period.has_unit() != self.are_dates {
            let kind = if self.are_dates {
                "dates, so a period needs a unit"
            } else {
                "numbers, so a period has no unit"
            };
            return Err(format!(
                "its times are {kind}; the usual one is --period {usual}"
            ));
        }
        let (mut steps, mut uneven, mut first) = (0u64, 0u64, None);
        for (link, gap) in self.links().filter_map(|link| Some((link, link.gap()?))) {
            steps += 1;
            if !period.fits(gap) {
                uneven += 1;
                first.get_or_insert_with(|| {
                    format!(
                        "{}, {}",
                        Period::of_gap(gap, self.are_dates),
                        self.place(link)
                    )
                });
            }
        }
        match (first, stated) {
            (None, _) => {}
            (Some(_), Some(_)) if uneven == steps => {
                return Err(format!(
                    "no step has the length {period}; the usual one is --period {usual}"
                ));
            }
            (Some(_), Some(_)) => self.notes.push(format!(
                "left out {uneven} of {steps} steps, whose length is not {period}. The rest are a \
                 fair sample only if what happened in a step had no bearing on when it was \
                 recorded"
            )),
            (Some(first), None) => self.doubt(format!(
                "its gaps are uneven, but a step must be one period: {uneven} of {steps} are not \
                 the usual {usual} (one is {first}). To keep only the others, add --period \
                 {usual}. Until then each counts as one step"
            )),
        }
        Ok(())
    }

    fn successor(&self, link: Link<'_>) -> u32 {
        let named = || self.records.successors.of(link.from).get();
        link.to.map(|to| to.state).or_else(named).unwrap_or(MISSING)
    }

    fn scores(&self, link: Link<'_>) -> [f64; SCORES] {
        let (names, next) = (&self.records.names, self.successor(link));
        let scrambled = if next == MISSING {
            0
        } else {
            names.scrambled(next)
        };
        let outcome = self.records.outcomes.of(link.from).get().map(f64::from);
        let number = || {
            names
                .get(Some(next).filter(|&it| it != MISSING)?)
                .trim()
                .parse()
                .ok()
        };
        [
            f64::from(next == link.from.state),
            outcome
                .or_else(number)
                .filter(|it| it.is_finite())
                .unwrap_or(f64::NAN),
            f64::from(scrambled >> 16),
            if self.target.learns_rewards() {
                link.from.reward
            } else {
                f64::NAN
            },
        ]
    }

    fn check_likeness(&mut self, period: Option<Period>) {
        // Units are numbered as if at random, so the first of them are a fair sample.
        let share = MOST_STEPS as f64 / self.records.rows.len() as f64;
        let sampled = (share * self.unit_names.len() as f64).max(100.0);
        let mut likeness = Likeness::default();
        for link in self
            .links_of(period)
            .filter(|link| f64::from(link.from.unit) < sampled)
        {
            let from = link.from;
            let group = self
                .records
                .groups
                .of(from)
                .get()
                .map_or(0, |name| name + 1);
            let epoch = self.records.epochs.of(from).get().unwrap_or(MISSING);
            likeness.add(
                [from.unit, group],
                [from.state, from.action, epoch],
                self.scores(link),
            );
            if likeness.is_full() {
                break;
            }
        }
        let records = &self.records;
        let told = |who: &str,
                    column: Column,
                    difference: Difference,
                    name: &dyn Fn(u32) -> String| {
            let [one, other] = difference.extremes.map(name);
            format!(
                "its {who} clearly differ in {}, most of all {} {one} and {other}, so no one law \
                 fits them all. Solve those that are alike by themselves, or put what sets them \
                 apart into the state",
                difference.meaning,
                typed(self.sheet.header(column))
            )
        };
        let group = |group: u32| {
            Key::Name(
                group
                    .checked_sub(1)
                    .map_or("", |name| records.names.get(name)),
            )
            .to_string()
        };
        let unit =
            |unit: u32| Key::Name(records.units.get(self.unit_names[unit as usize])).to_string();
        let by_group = self
            .sheet
            .has(Column::Group)
            .then(|| likeness.between_groups())
            .flatten();
        let note = match by_group {
            Some(difference) => Some(told("groups", Column::Group, difference, &group)),
            None => likeness
                .between_units()
                .map(|it| told("units", Column::Id, it, &unit)),
        };
        note.into_iter().for_each(|note| self.doubt(note));
    }

    #[inline]
    fn step(&self, link: Link<'_>) -> Result<Step<'_>, Unreadable> {
        let (records, from) = (&self.records, link.from);
        let name = |index: u32| (index != MISSING).then(|| records.names.get(index));
        let state = name(from.state);
        let action = match state {
            Some(state) if self.target.is_chain => self.target.only_action(state),
            _ => name(from.action).ok_or_else(|| "action is missing".to_owned()),
        };
        let end = match link.to {
            Some(to) if records.ends.of(to).ends_run() && !self.acts(to) => records.ends.of(to),
            _ => records.ends.of(from),
        };
        let next_state = name(self.successor(link)).or(end.ends_run().then_some(END_STATE));
        let count = records.count(from);
        let (Some(state), Ok(action), Some(next_state)) = (state, &action, next_state) else {
            let cause = match (state, &action) {
                (None, _) => "state is missing",
                (_, Err(cause)) => cause,
                _ => "the next state is missing",
            };
            let action = action.as_ref().ok().copied();
            let mut unreadable = Unreadable::new(malformed(cause), state, action, Some(count));
            if action.is_none() {
                unreadable.pairs.extend(self.target.pairs_of(state));
            }
            return Err(unreadable);
        };

        let whole = |value: Option<u32>| value.map_or(Cell::Empty, |it| Cell::Integer(it.into()));
        let mut extras = Extras {
            reward: Cell::Number(from.reward),
            outcome: whole(records.outcomes.of(from).get()),
            epoch: whole(records.epochs.of(from).get()),
            ..Extras::default()
        };
        if let Some(text) = records.odd_rewards.of(from).get() {
            let cell = if self.sheet.has(Column::Cost) {
                &mut extras.cost
            } else {
                &mut extras.reward
            };
            *cell = Cell::Text(records.names.get(text));
        }
        let mut step = Step::new(
            [state, *action, next_state].map(Into::into),
            &extras,
            self.sheet.mark,
        );
        step.count = count;
        step.end = end;
        step.is_unlike = self.is_unlike;
        self.target.place_end(&mut step);
        Ok(step)
    }

    fn hand_over(
        &mut self,
        period: Option<Period>,
        reading: &mut Reading<'_>,
        visit: &mut impl FnMut(Result<Step<'_>, Unreadable>) -> Result<(), Refusal>,
    ) -> Result<(), FileError> {
        for link in self.links_of(period) {
            reading.settle(visit(self.step(link)), |cause| {
                let word = self.sheet.grid.line_word();
                let to = link
                    .to
                    .map(|to| format!("in the step to {word} {}, ", self.records.line(to)));
                let cause = format!("{}{cause}", to.unwrap_or_default());
                self.sheet
                    .grid
                    .error_at(self.records.line(link.from), cause)
            })?;
        }
        if self.is_terminal.contains(&true) {
            let links = (0..self.records.rows.len()).filter_map(|position| self.link(position));
            let over: Vec<bool> = links
                .filter(|&link| self.is_over(link))
                .map(|link| self.leaves_end(link))
                .collect();
            let revived = over.iter().filter(|&&leaves| leaves).count();
            if !over.is_empty() {
                self.notes.push(format!(
                    "passed over {} steps that start in a terminal state, of which {revived} lead \
                     out of it",
                    over.len()
                ));
            }
        }
        Ok(())
    }

    fn leaves_end(&self, link: Link<'_>) -> bool {
        let name =
            |index: u32| (index != MISSING).then(|| cell::name(self.records.names.get(index)));
        name(self.successor(link)).is_some_and(|next| Some(next) != name(link.from.state))
    }
}

//! Sends each observation to the watches of its pair and its law.

use std::collections::HashMap;

use foldhash::fast::RandomState;

use super::alarm::{Alarm, Cause};
use super::hidden::{WATCHED_CUTS, cut_of, cut_stream, is_hidden, watches_seen};
use super::watch::{Shape, Watch};
use crate::estimate::locate::Located;
use crate::model::{Model, Source};

/// The watches of all pairs and laws that have had single observations.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Detector {
    /// For each stream: its place in `watches` plus one, or 0.
    places: Vec<u32>,
    pub(super) watches: Vec<Watch>,
    /// For the pairs that have hidden an outcome: the result of [`watches_seen`].
    seen: HashMap<usize, u16, RandomState>,
}

impl Detector {
    pub fn new(model: &Model) -> Self {
        Self {
            places: vec![0; cut_stream(model, model.laws.len(), 0)],
            ..Self::default()
        }
    }

    /// Watches an observation that was just counted. Returns whether it raised an alarm.
    ///
    /// One with a count above 1 has no order, and is passed over.
    #[inline(always)]
    pub fn observe(
        &mut self,
        model: &Model,
        located: &Located,
        count: u64,
        mut raise: impl FnMut(Alarm),
    ) -> bool {
        if count != 1 {
            return false;
        }
        let mut has_drifted = false;
        for stream in streams_of(model, located).into_iter().flatten() {
            if let Some(mut alarm) = self.watch(model, stream, located) {
                if stream != located.pair {
                    alarm.cause = if located.is_draw {
                        Cause::Draw
                    } else {
                        Cause::Law
                    };
                }
                raise(alarm);
                has_drifted = true;
            }
        }
        if is_hidden(model, located)
            && let Some(alarm) = self.watch_cuts(model, located)
        {
            raise(alarm);
            has_drifted = true;
        }
        has_drifted
    }

    #[inline(never)]
    fn watch_cuts(&mut self, model: &Model, located: &Located) -> Option<Alarm> {
        let law = model.pairs[located.pair].source_index as usize;
        let next = model.successors(located.pair);
        let seen = self.seen.entry(located.pair);
        let seen = *seen.or_insert_with(|| watches_seen(next));
        let mut watches = (0..WATCHED_CUTS).filter(|watch| seen >> watch & 1 == 1);
        let mut alarm = watches.find_map(|watch| {
            let side = Located {
                outcome: usize::from(located.outcome > cut_of(next.len(), watch)?),
                reward: None,
                ..*located
            };
            self.watch(model, cut_stream(model, law, watch), &side)
        })?;
        // The other cuts would only repeat it.
        for watch in 0..WATCHED_CUTS {
            self.watch_of(cut_stream(model, law, watch)).has_alarmed = true;
        }
        alarm.cause = Cause::Law;
        Some(alarm)
    }

    #[inline(always)]
    fn watch_of(&mut self, stream: usize) -> &mut Watch {
        if self.places[stream] == 0 {
            self.watches.push(Watch::new(stream));
            self.places[stream] = self.watches.len() as u32;
        }
        &mut self.watches[self.places[stream] as usize - 1]
    }

    #[inline(always)]
    fn watch(&mut self, model: &Model, stream: usize, located: &Located) -> Option<Alarm> {
        let shape = Some(Shape::of(model, stream)).filter(|shape| shape.features() > 0)?;
        let watch = Some(self.watch_of(stream)).filter(|watch| !watch.has_alarmed)?;
        watch.add(shape.groups_of(located.outcome));
        watch.reward += located.reward.unwrap_or(0.0);
        if watch.room() > 0 {
            return None;
        }
        let mut alarm = watch.close(shape, sharers(model, stream), model.reward_range())?;
        alarm.pair = located.pair;
        Some(alarm)
    }

    /// Starts afresh with a pair or, if it has a law, with the law and all its pairs.
    #[cfg(feature = "service")]
    pub fn forget(&mut self, model: &Model, pair: usize) {
        let mut streams = vec![pair];
        if let Some(law) = model.law_of(pair) {
            streams = law.pairs.iter().map(|&pair| pair as usize).collect();
            let law = model.pairs[pair].source_index as usize;
            streams.push(model.law_stream(law));
            streams.extend((0..WATCHED_CUTS).map(|watch| cut_stream(model, law, watch)));
        }
        for stream in streams {
            if let Some(place) = self.places[stream].checked_sub(1) {
                self.watches[place as usize] = Watch::new(stream);
            }
        }
    }
}

/// Where a single observation with no reward is watched, if anywhere, worked out once for all its
/// repeats.
#[cfg(feature = "service")]
#[derive(Debug, Clone, Copy)]
pub(crate) struct Shortcut(Option<(u32, super::watch::Groups)>);

#[cfg(feature = "service")]
impl Detector {
    /// For an observation that it has already watched. None if it goes to several watches.
    pub fn shortcut(&self, model: &Model, located: &Located) -> Option<Shortcut> {
        let stream = streams_of(model, located).into_iter().flatten().next();
        let target = stream.and_then(|stream| {
            let place = self.places[stream].checked_sub(1)?;
            Some((place, Shape::of(model, stream).groups_of(located.outcome)))
        });
        (!is_hidden(model, located)).then_some(Shortcut(target))
    }

    /// Watches a repeat, unless it would close a window. That takes [`Self::observe`].
    #[inline(always)]
    pub fn observe_again(&mut self, shortcut: Shortcut) -> bool {
        let Some((place, groups)) = shortcut.0 else {
            return true;
        };
        let watch = &mut self.watches[place as usize];
        let is_quiet = watch.room() > 1 && !watch.has_alarmed;
        if is_quiet {
            watch.add(groups);
        }
        is_quiet || watch.has_alarmed
    }

    pub fn watches(&self) -> &[Watch] {
        &self.watches
    }

    /// Takes up a stored watch. One that cannot be of this model is dropped, and that stream starts
    /// afresh.
    pub fn restore(&mut self, model: &Model, watch: Watch) {
        let stream = watch.stream as usize;
        if self.places.get(stream) == Some(&0) && watch.fits(Shape::of(model, stream)) {
            self.watches.push(watch);
            self.places[stream] = self.watches.len() as u32;
        }
    }
}

/// The streams that an observation belongs to: its law's, and its pair's own.
#[inline(always)]
fn streams_of(model: &Model, located: &Located) -> [Option<usize>; 2] {
    let record = &model.pairs[located.pair];
    let has_law = record.source == Source::Law;
    [
        (has_law && located.clear).then(|| model.law_stream(record.source_index as usize)),
        (!has_law || located.reward.is_some()).then_some(located.pair),
    ]
}

/// A stream gets one part in this many of the chance of a false alarm.
fn sharers(model: &Model, stream: usize) -> f64 {
    let learned = model.census.learned();
    // An ordered law keeps half of its part, and its cuts share the rest.
    let law = stream.checked_sub(model.pairs.len());
    let split = match law.map(|law| model.laws.get(law)) {
        Some(Some(law)) if law.is_ordered => 2,
        Some(None) => 2 * WATCHED_CUTS,
        _ => 1,
    };
    (learned * split) as f64
}

//! Sends each observation to the watches of its pair and its law.

use super::alarm::{Alarm, Cause};
use super::watch::{Shape, Watch};
use crate::estimate::locate::Located;
use crate::model::{Model, Source};

/// The watches of all pairs and laws that have had single observations.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Detector {
    /// For each pair and then each law: its place in `watches` plus one, or 0.
    places: Vec<u32>,
    pub(super) watches: Vec<Watch>,
}

impl Detector {
    pub fn new(model: &Model) -> Self {
        Self {
            places: vec![0; model.pairs.len() + model.laws.len()],
            watches: Vec::new(),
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
        let mut has_drifted = false;
        for stream in streams_of(model, located)
            .into_iter()
            .flatten()
            .filter(|_| count == 1)
        {
            if let Some(alarm) = self.watch(model, stream, located) {
                let cause = if stream == located.pair {
                    alarm.cause
                } else {
                    Cause::Law
                };
                raise(Alarm {
                    pair: located.pair,
                    cause,
                    ..alarm
                });
                has_drifted = true;
            }
        }
        has_drifted
    }

    #[inline(always)]
    fn watch(&mut self, model: &Model, stream: usize, located: &Located) -> Option<Alarm> {
        let shape = Some(Shape::of(model, stream)).filter(|shape| shape.features() > 0)?;
        if self.places[stream] == 0 {
            self.watches.push(Watch {
                stream: stream as u32,
                ..Watch::default()
            });
            self.places[stream] = self.watches.len() as u32;
        }
        let watch = Some(&mut self.watches[self.places[stream] as usize - 1])
            .filter(|watch| !watch.has_alarmed)?;
        watch.add(shape.groups_of(located.outcome));
        watch.reward += located.reward.unwrap_or(0.0);
        if watch.room() > 0 {
            return None;
        }
        let streams = model.census.learned_distributions + model.census.learned_rewards;
        watch.close(shape, streams as f64, model.reward_range())
    }

    /// Starts afresh with a pair or, if it has a law, with the law and all its pairs.
    #[cfg(feature = "service")]
    pub fn forget(&mut self, model: &Model, pair: usize) {
        let mut streams = vec![pair];
        if let Some(law) = model.law_of(pair) {
            streams = law.pairs.iter().map(|&pair| pair as usize).collect();
            streams.push(model.pairs.len() + model.pairs[pair].source_index as usize);
        }
        for stream in streams {
            if let Some(place) = self.places[stream].checked_sub(1) {
                self.watches[place as usize] = Watch {
                    stream: stream as u32,
                    ..Watch::default()
                };
            }
        }
    }
}

/// Where a single observation with no reward is watched, if anywhere, worked out once for all its repeats.
#[cfg(feature = "service")]
#[derive(Debug, Clone, Copy)]
pub(crate) struct Shortcut(Option<(u32, super::watch::Groups)>);

#[cfg(feature = "service")]
impl Detector {
    /// For an observation that it has already watched.
    pub fn shortcut(&self, model: &Model, located: &Located) -> Shortcut {
        Shortcut(
            streams_of(model, located)
                .into_iter()
                .flatten()
                .next()
                .and_then(|stream| {
                    Some((
                        self.places[stream].checked_sub(1)?,
                        Shape::of(model, stream).groups_of(located.outcome),
                    ))
                }),
        )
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

    /// Takes up a stored watch. One that cannot be of this model is dropped, and that stream starts afresh.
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
        (has_law && located.clear).then_some(model.pairs.len() + record.source_index as usize),
        (!has_law || located.reward.is_some()).then_some(located.pair),
    ]
}

//! Which cuts of an ordered law are watched, for the steps that hide their outcome.
//!
//! Each pair alone has too few steps to show a change, so they are pooled as the band pools them:
//! each watched cut is a coin, thrown by the steps that can see it.

use crate::estimate::cuts::visible_cuts;
use crate::estimate::locate::Located;
use crate::model::Model;

/// At most this many of a law's cuts are watched.
pub(super) const WATCHED_CUTS: usize = 16;

/// Whether an observation teaches an ordered law without its outcome.
#[inline(always)]
pub(super) fn is_hidden(model: &Model, located: &Located) -> bool {
    !located.clear && model.law_of(located.pair).is_some_and(|law| law.is_ordered)
}

/// The cut behind a law's watch, if it needs that many.
///
/// They lie closer at the low end, since a list is often far longer than the outcomes that are
/// usual.
pub(super) fn cut_of(positions: usize, watch: usize) -> Option<usize> {
    let cuts = positions - 1;
    let spaced = (watch + 1).pow(2) * cuts / (WATCHED_CUTS + 1).pow(2);
    let cut = if cuts <= WATCHED_CUTS {
        watch
    } else {
        spaced.max(watch)
    };
    (cut < cuts).then_some(cut)
}

/// A bit for each watch of its law whose cut a pair can see.
pub(super) fn watches_seen(next: &[u32]) -> u16 {
    let visible: Vec<bool> = visible_cuts(next).collect();
    let is_seen = |watch: &usize| cut_of(next.len(), *watch).is_some_and(|cut| visible[cut]);
    let seen = (0..WATCHED_CUTS).filter(is_seen);
    seen.map(|watch| 1 << watch).sum()
}

/// The stream of a law's watch. They are numbered after those of the pairs and the laws.
pub(super) fn cut_stream(model: &Model, law: usize, watch: usize) -> usize {
    model.law_stream(model.laws.len()) + law * WATCHED_CUTS + watch
}

//! From the name of a set to its [`Shape`]: the one place that lists them all.

use super::shape::{Closed, Shape, Unseen};
use crate::model::Set;

/// Evaluates an expression in which a type stands for the shape of a set.
macro_rules! with_shape {
    ($set:expr, $member:ident => $body:expr) => {
        with_shape!($set, $member => $body;
            Likelihood in likelihood, Kl in kl, Chi2 in chi2, L1 in l1, Interval in interval)
    };
    ($set:expr, $member:ident => $body:expr; $($name:ident in $file:ident),+) => {
        match $set {
            $(Set::$name => {
                type $member = super::$file::$name;
                $body
            })+
        }
    };
}
pub(super) use with_shape;

/// Each of these is explained in [`Shape`].
impl Set {
    #[inline(always)]
    pub(crate) fn unseen(self) -> Unseen {
        with_shape!(self, Member => Member::UNSEEN)
    }

    pub(crate) fn radius(self, divergence: f64) -> f64 {
        with_shape!(self, Member => Member::radius(divergence))
    }

    pub(crate) fn printed_radius(self, divergence: f64) -> f64 {
        with_shape!(self, Member => Member::printed_radius(divergence))
    }

    pub(crate) fn can_close(self, radius: f64, closed: Closed) -> bool {
        with_shape!(self, Member => Member::can_close(radius, closed))
    }

    pub(crate) fn radius_after_closing(self, radius: f64, closed: Closed) -> Option<f64> {
        with_shape!(self, Member => Member::radius_after_closing(radius, closed))
    }

    #[inline(always)]
    pub(crate) fn kept_share(self, radius: f64) -> f64 {
        with_shape!(self, Member => Member::kept_share(radius))
    }

    #[inline(always)]
    pub(crate) fn total_variation(self, radius: f64, seen: usize) -> f64 {
        with_shape!(self, Member => Member::total_variation(radius, seen)).min(1.0)
    }
}

//! Many streams in one world.

use rayon::prelude::*;

use crate::report::Outcome;
use crate::stream::{GATHERINGS, Gathering, Publish, RULES, Rule, simulate};
use crate::worlds::Maker;

pub struct Study {
    pub name: &'static str,
    /// For each gathering and rule: every stream.
    streams: Vec<Vec<Vec<Publish>>>,
    /// For each stream: the mean true value of the best policy.
    pub best: Vec<f64>,
    /// And that of the policy in use.
    pub today: Vec<f64>,
}

pub fn mean(numbers: &[f64]) -> f64 {
    numbers.iter().sum::<f64>() / numbers.len() as f64
}

impl Study {
    pub fn run(name: &'static str, make: Maker, count: u64, length: usize) -> Outcome<Self> {
        let worlds = (0..count)
            .into_par_iter()
            .map(make)
            .collect::<Outcome<Vec<_>>>()?;
        let cases = GATHERINGS
            .iter()
            .flat_map(|&gathering| RULES.map(|rule| (gathering, rule)));
        let streams = cases.map(|(gathering, rule)| {
            worlds
                .par_iter()
                .enumerate()
                .map(|(seed, it)| simulate(it, rule, gathering, seed as u64, length))
                .collect()
        });
        Ok(Self {
            name,
            streams: streams.collect::<Outcome<_>>()?,
            today: worlds
                .iter()
                .map(|world| world.today_value.mean())
                .collect(),
            best: worlds.iter().map(|world| world.best.mean()).collect(),
        })
    }

    pub fn of(&self, gathering: Gathering, rule: Rule) -> &[Vec<Publish>] {
        &self.streams[gathering as usize * RULES.len() + rule as usize]
    }

    pub fn count(&self, gathering: Gathering, rule: Rule, is_wrong: fn(&Publish) -> bool) -> usize {
        self.of(gathering, rule)
            .iter()
            .filter(|stream| stream.iter().any(is_wrong))
            .count()
    }

    /// The streams in which any bound or gain was ever wrong.
    pub fn wrong(&self, gathering: Gathering, rule: Rule) -> usize {
        self.count(gathering, rule, |publish| {
            publish.is_floor_wrong || publish.is_ceiling_wrong || publish.is_gain_wrong
        })
    }

    /// How far the published policy falls short of the best, with data gathered at random: the mean, and that of the worst 5%.
    pub fn shortfall(&self, rule: Rule, publish: usize) -> [f64; 2] {
        let streams = self.of(Gathering::Random, rule).iter().zip(&self.best);
        let mut losses: Vec<f64> = streams
            .map(|(stream, best)| (best - stream[publish].true_value).max(0.0))
            .collect();
        losses.sort_by(|one, other| other.total_cmp(one));
        [mean(&losses), mean(&losses[..losses.len().div_ceil(20)])]
    }

    /// Which publish of a stream comes after so many observations.
    pub fn publish_after(&self, observations: usize) -> usize {
        let stream = &self.streams[0][0];
        stream.partition_point(|publish| publish.observations < observations)
    }

    /// A figure of one publish, for each stream.
    pub fn column(
        &self,
        gathering: Gathering,
        rule: Rule,
        publish: usize,
        read: fn(&Publish) -> f64,
    ) -> Vec<f64> {
        let streams = self.of(gathering, rule).iter();
        streams
            .filter_map(|stream| stream.get(publish))
            .map(read)
            .collect()
    }

    /// How many times further below the plain estimate the floor is than 1.645 of its standard deviations.
    pub fn depth(&self, publish: usize) -> f64 {
        let estimates = self.column(Gathering::Random, Rule::Plain, publish, |it| it.nominal);
        let floors = self.column(Gathering::Random, Rule::Anytime, publish, |it| it.lower);
        let errors: Vec<f64> = estimates
            .iter()
            .zip(&self.best)
            .map(|(estimate, best)| estimate - best)
            .collect();
        let bias = mean(&errors);
        let squares: Vec<f64> = errors.iter().map(|error| (error - bias).powi(2)).collect();
        (mean(&estimates) - mean(&floors)) / (1.645 * mean(&squares).sqrt())
    }

    pub fn curve(&self, height: impl Fn(usize) -> f64) -> Vec<(f64, f64)> {
        let publishes = self.streams[0][0]
            .iter()
            .enumerate()
            .filter(|(_, it)| it.observations >= 10);
        publishes
            .map(|(index, publish)| (publish.observations as f64, height(index)))
            .collect()
    }
}

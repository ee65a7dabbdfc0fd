//! A benchmark model with its data and its settings, from a name such as `thin,data=3,set=l1`.
//!
//! | After the name | Means |
//! |---|---|
//! | `set=SET` | That set. `plain` is a radius of 0 |
//! | `data=MEAN` | A Poisson number of observations a pair |
//! | `bounds=all` | All three bounds, and not `lower` alone |
//! | `open` | Every state is a possible successor |
//! | `shuffled` | The states are numbered at random |
//! | `times=N` | That many times the states |
//! | `ordered` | Its law is ordered |
//! | `baseline` | With the gain over a rule of thumb |
//! | `discount=D`, `horizon=N`, `choose=CHOICE`, `threads=N`, `method=METHOD` | As for the command |
//!
//! `random-SEED` is a model of a family that the seed picks, and `from=FOLDER` one whose
//! rows are there with their probabilities.

use std::str::FromStr;

use maximin::{
    Baseline, Bounds, Counts, ModelBuilder, ModelError, Names, Observation, Options, Pair, Set,
    Settings,
};
use rand::prelude::*;

use crate::exchange::read_rows;
use crate::shapes::{Family, Reach, Row, Shape};

#[derive(Debug, Clone)]
pub struct Workload {
    shape: Shape,
    /// If there are any, they take the place of the shape.
    given: Vec<Row>,
    pub states: usize,
    pub actions: usize,
    pub settings: Settings,
    pub options: Options,
    /// The mean number of observations a pair. With none, the counts are the true weights.
    data: Option<f64>,
    is_open: bool,
    is_shuffled: bool,
    is_ordered: bool,
    has_baseline: bool,
    seed: u64,
}

pub fn parsed<T: FromStr>(text: &str) -> T {
    text.parse()
        .unwrap_or_else(|_| panic!("cannot make sense of {text:?}"))
}

impl Workload {
    pub fn named(text: &str) -> Self {
        let mut words = text.split(',');
        let mut workload = Self::basic(words.next().unwrap_or_default());
        for word in words {
            match word.split_once('=').unwrap_or((word, "")) {
                ("set", "plain") => workload.settings.ambiguity.radius = Some(0.0),
                ("set", set) => workload.use_set(parsed(set)),
                ("data", mean) => workload.data = Some(parsed(mean)),
                ("bounds", "all") => workload.settings.bounds = Bounds::ALL,
                ("open", "") => workload.is_open = true,
                ("shuffled", "") => workload.is_shuffled = true,
                ("ordered", "") => workload.is_ordered = true,
                ("baseline", "") => workload.has_baseline = true,
                ("horizon", epochs) => workload.settings.horizon = Some(parsed(epochs)),
                ("choose", choice) => workload.settings.choose = parsed(choice),
                ("times", factor) => workload.states *= parsed::<usize>(factor),
                ("discount", discount) => workload.settings.discount = Some(parsed(discount)),
                ("threads", threads) => workload.options.threads = Some(parsed(threads)),
                ("method", method) => workload.options.method = parsed(method),
                _ => panic!("a workload has no option {word}"),
            }
        }
        workload
    }

    fn basic(name: &str) -> Self {
        if let Some(seed) = name.strip_prefix("random-") {
            return Self::random(parsed(seed));
        }
        if let Some(folder) = name.strip_prefix("from=") {
            return Self::given(read_rows(folder.as_ref()));
        }
        let (shape, states, actions, discount, radius) = match name {
            "dense" => (Shape::Dense, 500, 10, 0.9, Some(0.01)),
            "sparse" => (Shape::Sparse, 100_000, 4, 0.99, Some(0.01)),
            "thin" => (Shape::Sparse, 100_000, 4, 0.99, None),
            "grid" => (Shape::Grid, 90_000, 4, 0.99, Some(0.01)),
            "corridor" => (Shape::Corridor, 20_000, 2, 0.9999, None),
            "walk" => (Shape::Walk, 20_000, 1, 0.999_999, Some(0.0)),
            "queue" => (Shape::Queue, 5000, 2, 0.9999, None),
            "tandem" => (Shape::Tandem, 3600, 2, 0.9999, None),
            "buses" => (Shape::Buses, 90, 2, 0.9999, None),
            "stockroom" => (Shape::Stockroom, 200, 20, 0.99, None),
            "refill" => (Shape::Refill, 200, 1, 0.99, None),
            _ => panic!("there is no workload {name}"),
        };
        let mut workload = Self::new(shape, states, actions, discount);
        workload.settings.ambiguity.radius = radius;
        (workload.settings.tolerance, workload.data) = match name {
            "thin" => (Some(0.1), Some(1000.0)),
            "buses" => (Some(0.001), None),
            "stockroom" | "refill" => (Some(0.001), Some(765.0)),
            _ => (None, None),
        };
        workload
    }

    fn new(shape: Shape, states: usize, actions: usize, discount: f64) -> Self {
        let mut settings = Settings::discounted(discount);
        settings.bounds = Bounds::LOWER;
        Self {
            shape,
            given: Vec::new(),
            states,
            actions,
            settings,
            options: Options::default(),
            data: None,
            is_open: false,
            is_shuffled: false,
            is_ordered: false,
            has_baseline: false,
            seed: 2002,
        }
    }

    fn given(rows: Vec<Row>) -> Self {
        let count = |index: fn(&Row) -> usize| rows.iter().map(index).max().expect("a row") + 1;
        Self {
            states: count(|row| row.state),
            actions: count(|row| row.action),
            given: rows,
            ..Self::basic("sparse")
        }
    }

    fn random(seed: u64) -> Self {
        fn one_of<T: Copy>(random: &mut StdRng, choices: &[T]) -> T {
            choices[random.random_range(0..choices.len())]
        }
        let random = &mut StdRng::seed_from_u64(seed);
        let reaches = [
            Reach::Anywhere,
            Reach::Nearby,
            Reach::Onwards,
            Reach::Cluster,
        ];
        let family = Family {
            successors: one_of(random, &[1, 2, 3, 5, 12]),
            reach: one_of(random, &reaches),
            paying: one_of(random, &[1.0, 1.0, 0.01]),
        };
        let states = one_of(random, &[1000, 3000, 10_000]);
        let actions = one_of(random, &[1, 2, 4, 8]);
        let discount = one_of(random, &[0.5, 0.9, 0.99, 0.999, 0.9999]);
        let mut workload = Self::new(Shape::Random(family), states, actions, discount);
        workload.data = Some(one_of(random, &[0.0, 1.0, 3.0, 10.0, 30.0, 300.0, 1e4]));
        workload.use_set(one_of(random, &[Set::Likelihood, Set::L1, Set::Interval]));
        workload.is_open = random.random_bool(0.15);
        workload.is_shuffled = random.random_bool(0.5);
        workload.seed = seed;
        workload.settings.bounds = one_of(random, &[Bounds::LOWER, Bounds::ALL]);
        workload
    }

    /// Where the radius is fixed, each set has its own.
    fn use_set(&mut self, set: Set) {
        let ambiguity = &mut self.settings.ambiguity;
        ambiguity.set = set;
        ambiguity.radius = ambiguity.radius.and(Some(match set {
            Set::L1 => 0.1,
            Set::Kl | Set::Likelihood => 0.01,
            _ => 0.02,
        }));
    }

    pub fn rows(&self) -> impl Iterator<Item = Row> {
        let mut numbers: Vec<usize> = (0..self.states * usize::from(self.is_shuffled)).collect();
        numbers.shuffle(&mut StdRng::seed_from_u64(7));
        let rows: Box<dyn Iterator<Item = Row>> = match self.given[..] {
            [] => Box::new(self.shape.rows(self.states, self.actions, self.seed)),
            _ => Box::new(self.given.iter().cloned()),
        };
        rows.map(move |mut row| {
            for state in row.next.iter_mut().chain([&mut row.state]) {
                *state = numbers.get(*state).copied().unwrap_or(*state);
            }
            row
        })
    }

    fn declare(&self) -> Result<ModelBuilder, ModelError> {
        let states = Names::numbered(self.states);
        let actions = Names::numbered(self.actions);
        let mut builder = ModelBuilder::new("workload", states, actions, self.settings.clone())?;
        for row in self.rows() {
            let pair = match row.rewards[..] {
                [] => Pair::new(row.state, row.action).reward(row.reward),
                _ => Pair::new(row.state, row.action).rewards(&row.rewards),
            };
            let probabilities: Vec<f64> = row.probabilities().collect();
            builder.pair(match row.law {
                Some(law) => pair.next(&row.next).law(law),
                None if self.is_open => pair,
                None if !self.given.is_empty() => {
                    pair.next(&row.next).probabilities(&probabilities)
                }
                None => pair.next(&row.next),
            })?;
            if let Some(law) = row.law.filter(|_| self.is_ordered) {
                builder.ordered(law)?;
            }
        }
        if self.has_baseline {
            let actions = (0..self.states).map(|state| Some(self.shape.baseline(state)));
            builder.baseline(Baseline::Actions(actions.collect()));
        }
        Ok(builder)
    }

    pub fn counts(&self) -> Counts {
        let model = self.declare().and_then(ModelBuilder::build);
        let mut counts = Counts::new(model.expect("a valid model"));
        let mut random = StdRng::seed_from_u64(self.seed + 1);
        let mut taught = Vec::new();
        for row in self.rows().take_while(|_| self.given.is_empty()) {
            // A law gets its observations through the first of its pairs.
            if row.law.is_some_and(|law| taught.contains(&law)) {
                continue;
            }
            taught.extend(row.law);
            for (outcome, probability) in row.probabilities().enumerate() {
                let count = match self.data {
                    Some(mean) => poisson(&mut random, mean * probability),
                    None => row.weights[outcome],
                };
                let mut observation = Observation::new(row.state, row.action, row.next[outcome]);
                if row.law.is_some() {
                    observation = observation.outcome(outcome);
                }
                if count > 0 {
                    let observation = observation.count(count);
                    counts.observe(&observation).expect("a valid observation");
                }
            }
        }
        counts
    }
}

/// By inversion, or for a large mean by the normal approximation.
fn poisson(random: &mut StdRng, mean: f64) -> u64 {
    let mut rest: f64 = random.random();
    if mean > 40.0 {
        let angle = random.random_range(0.0..std::f64::consts::TAU);
        let normal = (-2.0 * (-rest).ln_1p()).sqrt() * angle.cos();
        return (mean + mean.sqrt() * normal).round() as u64;
    }
    let mut count = 0;
    let mut mass = (-mean).exp();
    while rest > mass && mass > 0.0 {
        rest -= mass;
        count += 1;
        mass *= mean / count as f64;
    }
    count
}

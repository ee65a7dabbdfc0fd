//! The histogram of solve times.

use std::time::Duration;

use metrics::{describe_histogram, histogram, with_local_recorder};
use metrics_exporter_prometheus::{PrometheusBuilder, PrometheusRecorder};

const SOLVE_DURATION: &str = "maximin_solve_duration_seconds";
const BUCKETS: [f64; 14] = [
    1e-4, 3e-4, 1e-3, 3e-3, 0.01, 0.03, 0.1, 0.3, 1.0, 3.0, 10.0, 30.0, 100.0, 300.0,
];

/// The one metric that has to be kept between scrapes.
pub(super) struct Durations(PrometheusRecorder);

impl Durations {
    pub fn new() -> Self {
        let builder = PrometheusBuilder::new().set_buckets(&BUCKETS);
        let recorder = builder.unwrap_or_default().build_recorder();
        with_local_recorder(&recorder, || {
            describe_histogram!(SOLVE_DURATION, "The time from counts to a policy.")
        });
        Self(recorder)
    }

    fn of(&self, model: &str) -> metrics::Histogram {
        let register = || histogram!(SOLVE_DURATION, "model" => model.to_owned());
        with_local_recorder(&self.0, register)
    }

    pub fn record(&self, model: &str, duration: Duration) {
        self.of(model).record(duration);
    }

    /// In the text format of Prometheus. A model that has not been solved yet has empty buckets.
    pub fn render(&self, models: impl Iterator<Item = String>) -> String {
        for model in models {
            _ = self.of(&model);
        }
        self.0.handle().render()
    }

    /// Samples pile up until this is called.
    pub fn tidy(&self) {
        self.0.handle().run_upkeep();
    }
}

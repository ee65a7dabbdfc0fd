//! Questions about a served model.

use std::time::Duration;

use crate::api::{Error, Explanation, Question};
use crate::client::Client;
use crate::ledger::Ledger;
use crate::service::{catalogue, recovery};
use crate::wire::subject;

/// Explaining a model may solve it many times.
const PATIENCE: Duration = Duration::from_secs(600);

impl Client {
    /// Asks the service why a state has its action or, with none, where more data would help most.
    ///
    /// # Errors
    /// If the model is not being served, or has no such state or epoch.
    pub async fn explain(&self, model: &str, question: &Question) -> Result<Explanation, Error> {
        let answer = self.ask(subject::explain, model, question, PATIENCE).await;
        answer.map_err(Error::of_service)
    }

    /// What a model has learned so far, from the broker alone.
    pub(crate) async fn ledger(&self, model: &str) -> anyhow::Result<Ledger> {
        let (record, _) = catalogue::record(&self.store, model).await?;
        recovery::current(&self.store, model, &record).await
    }
}

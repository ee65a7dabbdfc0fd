//! What is published about rejected observations and about drift.

use serde::{Deserialize, Serialize};

use crate::estimate::checks::drift::{Alarm, Cause};
use crate::model::{Model, OnDrift};

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct RejectedMessage {
    pub model: String,
    pub stream_sequence: u64,
    /// Which observation of its message it is, from 0.
    pub index: usize,
    pub kind: String,
    pub reason: String,
    pub observation: String,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct DriftMessage {
    pub model: String,
    pub stream_sequence: u64,
    /// This and the action are those of the step that raised it. A draw has none.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub state: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub action: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub law: Option<String>,
    pub reason: String,
    pub forgotten: bool,
}

impl DriftMessage {
    pub fn new(model: &Model, alarm: &Alarm, stream_sequence: u64) -> Self {
        let record = (alarm.cause != Cause::Draw).then(|| &model.pairs[alarm.pair]);
        Self {
            model: model.name().to_owned(),
            stream_sequence,
            state: record.map(|it| model.states().name(it.state as usize).into_owned()),
            action: record.map(|it| model.actions().name(it.action as usize).into_owned()),
            law: alarm.law(model).map(str::to_owned),
            reason: alarm.describe(model),
            forgotten: model.settings().on_drift == OnDrift::Forget,
        }
    }
}

//! The one error of the client.

/// Why a call failed, in words.
#[derive(Debug, Clone, thiserror::Error)]
#[error("{message}")]
pub struct ClientError {
    message: String,
}

pub(super) fn failed(error: impl Into<anyhow::Error>) -> ClientError {
    ClientError {
        message: format!("{:#}", error.into()),
    }
}

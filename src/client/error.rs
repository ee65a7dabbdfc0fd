//! The one error of the client.

use crate::diagnostics::Error;

/// Why a call failed, in words. As an [`api::Error`](crate::api::Error) it has a kind and remedies.
#[derive(Debug, Clone, thiserror::Error)]
#[error(transparent)]
pub struct ClientError(Error);

impl From<ClientError> for Error {
    fn from(error: ClientError) -> Self {
        error.0
    }
}

pub(super) fn failed(error: impl Into<anyhow::Error>) -> ClientError {
    ClientError(Error::of_service(error))
}

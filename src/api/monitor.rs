//! Following a call while it runs, and ending it.

use std::fmt;
use std::ops::ControlFlow;
use std::sync::Arc;

use crate::Progress;
use crate::diagnostics::{Error, Note};
use crate::format::reading::Reading;
use crate::options::Options;

/// Is told how a call is getting on. The default does nothing.
#[derive(Clone)]
pub struct Monitor {
    note: Arc<dyn Fn(&Note) + Send + Sync>,
    rows: Arc<dyn Fn(u64) + Send + Sync>,
    sweep: Arc<dyn Fn(Progress) -> ControlFlow<()> + Send + Sync>,
}

impl Default for Monitor {
    fn default() -> Self {
        Self {
            note: Arc::new(|_| {}),
            rows: Arc::new(|_| {}),
            sweep: Arc::new(|_| ControlFlow::Continue(())),
        }
    }
}

impl Monitor {
    /// Hears each note on the input, also in a call that then fails. The notes on a policy are in its answer.
    #[must_use]
    pub fn on_note(mut self, listener: impl Fn(&Note) + Send + Sync + 'static) -> Self {
        self.note = Arc::new(listener);
        self
    }

    /// Hears now and then how many rows have been read.
    #[must_use]
    pub fn on_rows(mut self, listener: impl Fn(u64) + Send + Sync + 'static) -> Self {
        self.rows = Arc::new(listener);
        self
    }

    /// Is called after every sweep. If it breaks, the solve ends with an error of the kind `Stopped`.
    #[must_use]
    pub fn on_sweep(
        mut self,
        watcher: impl Fn(Progress) -> ControlFlow<()> + Send + Sync + 'static,
    ) -> Self {
        self.sweep = Arc::new(watcher);
        self
    }

    pub(crate) fn tell(&self, notes: impl IntoIterator<Item = Note>) {
        notes.into_iter().for_each(|note| (self.note)(&note));
    }

    /// Runs a reader, and tells its notes whether or not it fails. It returns them too.
    pub(crate) fn read<T>(
        &self,
        options: &Options,
        reader: impl FnOnce(&mut Reading<'_>) -> Result<T, Error>,
    ) -> Result<(T, Vec<Note>), Error> {
        let mut reading = Reading::new(options);
        reading.progress = Some(&*self.rows);
        let read = reader(&mut reading);
        self.tell(reading.notes.clone());
        Ok((read?, reading.notes))
    }

    /// The solver's options, for a solve that this monitor follows.
    pub(super) fn watching(&self, solving: &crate::Options) -> crate::Options {
        let sweep = Arc::clone(&self.sweep);
        let mut solving = solving.clone();
        solving.watch(move |progress| sweep(progress));
        solving
    }
}

impl fmt::Debug for Monitor {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Monitor").finish_non_exhaustive()
    }
}

//! The steps of publishing: fetch the model, survey the rows, send them, and wait for a policy.

use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, bail};
use tokio::runtime::{Handle, RuntimeFlavor};
use tokio::task::block_in_place;
use tokio::time::timeout;

use super::input::{Rows, Whole};
use super::rerun::{self, Earlier, QUESTION};
use super::send::{self, Outbox};
use super::survey::{self, Survey};
use crate::Model;
use crate::api::binding::Sighting;
use crate::api::{Input, Monitor};
use crate::client::{Client, Published, Receipt, Sender};
use crate::diagnostics::{Error, ErrorKind, Note, NoteKind, Remedy, Wording, wording};
use crate::estimate::checks::row_order::RowOrder;
use crate::format::data::Data;
use crate::format::dialect::packing::Stream;
use crate::format::dialect::source::Source;
use crate::format::log::order::{self, sorted_note};
use crate::format::log::rows::Log;
use crate::format::reading::Reading;
use crate::format::{PolicyMessage, check_options, table};
use crate::options::{Options, StatedOrder};
use crate::service::{self, Cluster, catalogue};
use crate::wire::file_part::FileId;

/// How long to wait for a policy that holds what was sent.
const POLICY: Duration = Duration::from_secs(30);

impl Client {
    /// Sends a log, a panel or a series, as `maximin publish` does, and waits for a policy that holds it.
    ///
    /// It reads on the calling thread, so it needs tokio's multi-threaded runtime.
    ///
    /// # Errors
    /// If the data cannot be read, or the broker fails. The error says what was published.
    pub async fn publish_data(
        &self,
        model: &str,
        data: &Input,
        options: &Options,
        monitor: &Monitor,
    ) -> Result<Published, Error> {
        check_options(options)?;
        if Handle::current().runtime_flavor() == RuntimeFlavor::CurrentThread {
            let cause = "publishing a file or a frame needs tokio's multi-threaded runtime";
            return Err(Error::usage(cause));
        }
        let publish = async {
            let publication = Publication {
                client: self.clone(),
                name: model.to_owned(),
                model: fetch_model(self, model, monitor).await?,
                options: options.clone(),
                monitor: monitor.clone(),
            };
            Arc::new(publication).publish(data).await
        };
        publish.await.map_err(Error::of_service)
    }

    /// Sends one observation, and waits only until the broker has stored it.
    #[doc(hidden)]
    pub async fn publish_one(&self, model: &str, sighting: &Sighting) -> Result<Published, Error> {
        let receipt = self.send(model, vec![sighting.step().into()]).await?;
        Ok(Published {
            rows: receipt.rows,
            rejected: None,
            stream_sequence: receipt.stream_sequence,
            caveat: None,
        })
    }
}

/// The model, if it exists and this user may read it.
async fn fetch_model(
    client: &Client,
    name: &str,
    monitor: &Monitor,
) -> anyhow::Result<Option<Arc<Model>>> {
    let store = &client.store;
    let Ok(Ok((record, _))) = timeout(QUESTION, catalogue::record(store, name)).await else {
        return Ok(None);
    };
    let Some(link) = record.definition else {
        if let Ok(Err(error)) = timeout(QUESTION, store.prepare_to_wait()).await
            && Error::kind_of(&error) == Some(ErrorKind::Unusable)
        {
            return Err(error.context(survey::NOTHING_PUBLISHED));
        }
        let note = format!(
            "there is no model {name} yet, so the observations wait for it; check the name"
        );
        monitor.tell([Note::new(NoteKind::Service, note)]);
        return Ok(None);
    };
    let build = async { catalogue::build(catalogue::definition(store, &link).await?).await };
    Ok(build.await.ok())
}

/// One call's worth of publishing.
struct Publication {
    client: Client,
    name: String,
    /// None if it cannot be read.
    model: Option<Arc<Model>>,
    options: Options,
    monitor: Monitor,
}

impl Publication {
    async fn publish(self: Arc<Self>, data: &Input) -> anyhow::Result<Published> {
        let options = &self.options;
        if options.strict && self.model.is_none() {
            let cause = format!(
                " checks the rows against the model {}, which this user cannot read or which does not exist",
                self.name
            );
            bail!(survey::refusal(wording![Remedy::switch("strict"), cause]));
        }
        let is_panel = Data::is_panel(options);
        let order = order::stated(options, is_panel);
        let needs_end = options.once || options.strict || order == StatedOrder::None || is_panel;
        let mut survey = Survey::new(self.model.clone(), order, options.strict);
        let mut sender = Sender::new(self.client.store.clone(), &self.name)?;
        match block_in_place(|| Rows::open(data, options, needs_end))? {
            Rows::Live { name, stream } => {
                survey = self.send_live(&mut sender, survey, name, stream).await?
            }
            Rows::Whole(whole) => self.send_whole(&mut sender, &mut survey, whole).await?,
        }
        self.monitor.tell(survey.notes());

        let receipt = sender.receipt;
        let mut caveat = None;
        if self.model.is_some() && !options.no_wait && receipt.rows > 0 {
            let policy = self.policy_holding(&receipt).await;
            caveat = policy.and_then(|policy| policy.caveat);
        }
        if caveat.is_none() && survey.raises_doubt() {
            let note = format!("these rows withdraw the guarantee of {}", self.name);
            self.note(NoteKind::Premise, note);
        }
        Ok(Published {
            rows: survey.rows,
            rejected: self.model.as_ref().map(|_| survey.rejected),
            stream_sequence: receipt.stream_sequence,
            caveat,
        })
    }

    fn note(&self, kind: NoteKind, wording: impl Into<Wording>) {
        self.monitor.tell([Note::new(kind, wording)]);
    }

    /// Opens the data as the options say, for the model if that is known.
    fn open(&self, source: Source) -> Result<Log, Error> {
        match Data::new(source, &self.options)? {
            Data::Log(log) => Ok(log.for_model(self.model.clone())),
            Data::Table(sheet) => {
                let mut notes = Vec::new();
                let reason = "and only observations can be published";
                let refusal = table::refuse_as_log(&sheet, reason, &mut notes);
                self.monitor.tell(notes);
                Err(refusal)
            }
        }
    }

    /// What the model has counted of the file, if that is to be left out. Without `once` it only warns.
    async fn sent_before(&self, whole: &Whole, file: &FileId) -> anyhow::Result<Earlier> {
        let (once, can_read) = (self.options.once, self.model.is_some());
        let like = match rerun::like_files(&self.client, &self.name, file, can_read, once).await {
            Ok(like) => like,
            Err(error) if once => {
                let cause = " cannot tell what has counted before";
                let once = Remedy::switch("once");
                let outcome = wording![survey::NOTHING_PUBLISHED, ", since ", once, cause];
                bail!(Error::of_service(error).so_that(outcome));
            }
            Err(_) => Vec::new(),
        };
        let earlier = block_in_place(|| Earlier::find(whole, file, like))?;
        if !once {
            self.monitor.tell(earlier.warning(&whole.name, &self.name));
            return Ok(Earlier::Nothing);
        }
        if Data::is_panel(&self.options) {
            let open = |bytes: u64| self.open(whole.source_until(bytes)?);
            block_in_place(|| rerun::check_start(open, file, earlier))?;
        }
        self.monitor.tell(earlier.note(&whole.name, &self.name));
        Ok(earlier)
    }

    /// Reads the file twice. One that breaks off is then found out before any of it is sent, and so
    /// is its order.
    async fn send_whole(
        self: &Arc<Self>,
        sender: &mut Sender,
        survey: &mut Survey,
        whole: Whole,
    ) -> anyhow::Result<()> {
        let file = block_in_place(|| whole.id())?;
        let earlier = self.sent_before(&whole, &file).await?;
        let skipped = earlier.rows_to_skip(&whole.name)?;
        let (mut rows, mut number) = (0, 0);
        let look = |reading: &mut Reading<'_>| {
            self.open(whole.source()?)?.for_each(reading, |row| {
                rows += survey::length(&row);
                number += 1;
                if rows <= skipped {
                    return Ok(());
                }
                survey.add(&row, number)
            })
        };
        block_in_place(|| self.monitor.read(&self.options, look))
            .context(survey::NOTHING_PUBLISHED)?;

        let order = survey.order.verdict();
        check_order(order, earlier, &whole.name)?;
        if order == RowOrder::Sorted {
            self.monitor.tell([sorted_note(&whole.name)]);
        }
        sender.send_as(FileId { rows, ..file }, skipped, self.options.once);
        let this = Arc::clone(self);
        let read = move |outbox: &mut Outbox| {
            let log = this.open(whole.source()?)?;
            outbox.put_whole(log, skipped, order != RowOrder::Time)
        };
        send::send(sender, false, read).await
    }

    async fn send_live(
        self: &Arc<Self>,
        sender: &mut Sender,
        mut survey: Survey,
        name: String,
        stream: Stream,
    ) -> anyhow::Result<Survey> {
        let (this, file) = (Arc::clone(self), name.clone());
        let read = move |outbox: &mut Outbox| {
            let code_page = this.options.encoding.unwrap_or_default();
            let log = this.open(Source::live(file, stream, code_page)?)?;
            this.monitor.read(&this.options, |reading| {
                outbox.put_live(log, &mut survey, reading)
            })?;
            Ok(survey)
        };
        let survey = send::send(sender, true, read).await?;
        if matches!(survey.order.verdict(), RowOrder::Sorted | RowOrder::Clumped) {
            let note = format!(
                "{name} came slowly, so its rows went out in their order, but they look sorted by \
                 outcome. If they are, the policies in between were biased: forget them, and \
                 publish them again with "
            );
            let note = wording![note, row_order(StatedOrder::None)];
            self.note(NoteKind::Premise, note);
        }
        Ok(survey)
    }

    async fn policy_holding(&self, receipt: &Receipt) -> Option<PolicyMessage> {
        let (client, name) = (&self.client, &self.name);
        let cluster = service::survey(&client.store, Cluster::default()).await;
        if cluster.is_ok_and(|cluster| !cluster.instances.is_empty())
            && let Ok(Ok(policy)) = timeout(POLICY, client.policy_holding(name, receipt)).await
        {
            return Some(policy);
        }
        let note =
            format!("no policy holds them yet; they count once {name} is served and has caught up");
        self.note(NoteKind::Service, note);
        None
    }
}

fn row_order(order: StatedOrder) -> Remedy {
    Remedy::set("row_order", order)
}

/// Refuses an order of rows that is in doubt, or that differs from that of a run which broke off.
fn check_order(order: RowOrder, earlier: Earlier, file: &str) -> Result<(), Error> {
    if order == RowOrder::Clumped {
        return Err(survey::refusal(wording![
            format!("the outcomes in {file} come in long runs, which chance does not explain. "),
            "If it was sorted in parts, add ",
            row_order(StatedOrder::None),
            "; if its rows are in the order of time, add ",
            row_order(StatedOrder::Time),
        ]));
    }
    // The service passes over a number of observations, which must be the same ones as then.
    if let Earlier::Part { is_ordered, .. } = earlier
        && is_ordered != (order == RowOrder::Time)
    {
        let then = if is_ordered {
            StatedOrder::Time
        } else {
            StatedOrder::None
        };
        let cause = format!(
            "a run of {file} broke off, and this one must take its rows in the same way; add "
        );
        return Err(survey::refusal(wording![cause, row_order(then)]));
    }
    Ok(())
}

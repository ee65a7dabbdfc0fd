//! Answers requests about a model: `decide`, `explain`, `sent`, and what the status page shows.
//!
//! Every instance hears every request. The owner answers, and where there is none, the first
//! instance says so.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use bytes::Bytes;
use serde::Serialize;
use tokio::sync::{Semaphore, oneshot};
use tokio::task::spawn_blocking;

use super::catalogue;
use super::instance::Instance;
use super::lock::lock;
use super::monitor::view;
use super::served::Served;
use crate::api::{Explanation, Question, Spelling};
use crate::broker::Store;
use crate::broker::raw::Replier;
use crate::client::Decision;
use crate::format::EntryMessage;
use crate::format::dialect::cell;
use crate::format::dialect::columns::Column;
use crate::format::log::json::{Fields, Keys};
use crate::wire::file_part::LikeFiles;
use crate::wire::subject;
use crate::{Key, Options};

/// Explaining copies a model's counts and may solve it many times, so few run at once and few wait.
const WORKING: usize = 2;
const WAITING: usize = 64;
/// How many decisions may wait for a policy that is being stored, and for how long. A broker in
/// trouble must not stop them.
const DEFERRED: usize = 10_000;
const DEFERRAL: Duration = Duration::from_secs(1);

/// The budget for comparing a state's actions. No memory is set aside for it, so it is small.
const MARGIN_BUDGET: usize = 1_000_000;

type Answer = Result<Vec<u8>, String>;

/// How long to wait before subscribing again.
const PAUSE: Duration = Duration::from_millis(50);

struct Request {
    subject: String,
    payload: Bytes,
    inbox: Bytes,
    replier: Replier,
    max_payload: usize,
}

struct Responder {
    instance: Arc<Instance>,
    working: Arc<Semaphore>,
    waiting: Arc<Semaphore>,
    deferred: Arc<Semaphore>,
}

pub(super) async fn run(instance: Arc<Instance>, store: Store) {
    let subjects = [
        subject::decide("*"),
        subject::explain("*"),
        subject::view("*"),
        subject::sent("*"),
        subject::WAKE.to_owned(),
    ];
    let responder = Responder {
        instance: instance.clone(),
        working: Arc::new(Semaphore::new(WORKING)),
        waiting: Arc::new(Semaphore::new(WAITING)),
        deferred: Arc::new(Semaphore::new(DEFERRED)),
    };
    let mut failures = 0u64;
    loop {
        let mut subscription = match store.raw.subscribe(&subjects).await {
            Ok(subscription) => subscription,
            Err(error) => {
                failures += 1;
                if instance.is_connected() && failures % 600 == 100 {
                    let error = format!("{error:#}");
                    tracing::warn!(error, "cannot listen for requests; trying on");
                }
                tokio::time::sleep(PAUSE).await;
                continue;
            }
        };
        failures = 0;
        instance.is_answering.store(true, Ordering::Relaxed);
        while let Some(message) = subscription.messages.recv().await {
            if message.subject == subject::WAKE {
                instance.wake.notify_one();
                continue;
            }
            let request = Request {
                subject: String::from_utf8_lossy(&message.subject).into_owned(),
                payload: message.payload,
                inbox: message.reply,
                replier: subscription.replier.clone(),
                max_payload: store.client.max_payload(),
            };
            responder.answer(request).await;
        }
        instance.is_answering.store(false, Ordering::Relaxed);
    }
}

impl Responder {
    async fn answer(&self, request: Request) {
        let name = subject::model_of(&request.subject);
        let served = self.instance.served.get(name).map(|served| served.clone());
        let Some(served) = served.filter(|served| served.is_leased()) else {
            if let Some(refusal) = refusal(&self.instance, name) {
                request.reply(Err(refusal)).await;
            }
            return;
        };
        if request.subject.starts_with(&subject::decide("")) {
            self.answer_decide(served, request).await;
        } else if request.subject.starts_with(&subject::sent("")) {
            request.reply(sent(&served, &request.payload)).await;
        } else {
            self.answer_later(served, request).await;
        }
    }

    /// Whoever has received a policy must not be answered from an older one.
    async fn answer_decide(&self, served: Arc<Served>, request: Request) {
        let is_publishing = served.publishing.try_read().is_err();
        let place = is_publishing.then(|| self.deferred.clone().try_acquire_owned().ok());
        let Some(place) = place.flatten() else {
            return request.reply(decide(&served, &request.payload)).await;
        };
        tokio::spawn(async move {
            drop(tokio::time::timeout(DEFERRAL, served.publishing.read()).await);
            request.reply(decide(&served, &request.payload)).await;
            drop(place);
        });
    }

    /// For a view or an explanation, which take a pass over the model.
    async fn answer_later(&self, served: Arc<Served>, request: Request) {
        let Ok(place) = self.waiting.clone().try_acquire_owned() else {
            let refusal = "too many requests are waiting; ask again later";
            return request.reply(Err(refusal.to_owned())).await;
        };
        let working = self.working.clone();
        let mut options = Options::default();
        options.threads = self.instance.config.threads;
        options.gain_budget = MARGIN_BUDGET;
        tokio::spawn(async move {
            let answer = if request.subject.starts_with(&subject::view("")) {
                let payload = request.payload.clone();
                let viewing =
                    spawn_blocking(move || encode(&view::view(&served, &parse(&payload)?)));
                viewing.await.unwrap_or_else(|it| Err(it.to_string()))
            } else {
                let _turn = working.acquire().await;
                explain(&served, &request.payload, options).await
            };
            request.reply(answer).await;
            drop(place);
        });
    }
}

/// What to say of a model that this instance does not own, if it falls to it to say anything.
fn refusal(instance: &Instance, name: &str) -> Option<String> {
    let cluster = lock(&instance.cluster);
    if !cluster.is_led_by(&instance.id) || cluster.owner_of(name).is_some() {
        return None;
    }
    Some(match cluster.models.contains_key(name) {
        true => format!("the model {name} has no owner at the moment; ask again"),
        false => catalogue::no_such_model(&Key::Name(name).to_string()),
    })
}

impl Request {
    async fn reply(&self, answer: Answer) {
        // The service may write where the asker may not, so a reply must not be steered there.
        let inbox = &self.inbox;
        if inbox.is_empty() || inbox.starts_with(b"$") || inbox.starts_with(b"maximin.") {
            return;
        }
        let refusal = |error: &str| serde_json::json!({"error": error}).to_string().into_bytes();
        let mut payload = answer.unwrap_or_else(|error| refusal(&error));
        // The broker would drop the connection, and with it every model's reader.
        if payload.len() > self.max_payload {
            payload = refusal("the answer outgrows the broker's max_payload");
        }
        self.replier.reply(inbox.clone(), payload.into()).await;
    }
}

fn encode(answer: &impl Serialize) -> Answer {
    serde_json::to_vec(answer).map_err(|error| error.to_string())
}

fn parse<T: serde::de::DeserializeOwned + Default>(payload: &[u8]) -> Result<T, String> {
    if payload.is_empty() {
        return Ok(T::default());
    }
    serde_json::from_slice(payload)
        .map_err(|it| format!("not a valid request: {:.200}", it.to_string()))
}

fn no_policy(served: &Served) -> String {
    let (name, health) = (&served.name, served.report().health);
    format!("the model {name} has no policy yet; it is {health}")
}

fn decide(served: &Served, payload: &[u8]) -> Answer {
    let text = str::from_utf8(payload).ok();
    let fields = text.and_then(|text| Fields::parse(text, Keys::Exact).ok());
    let fields = fields.ok_or(r#"the request must be JSON such as {"state": "ok"}"#)?;
    let state = fields.name(Column::State).map_err(|it| it.reason)?;
    let epoch = fields.bare(Column::Epoch);
    let epoch = cell::whole("epoch", epoch, cell::DecimalMark::Point)?;
    let held = lock(&served.held);
    let held = held.as_ref().ok_or_else(|| no_policy(served))?;
    let model = held.policy.model();
    let epoch = epoch.filter(|_| model.settings().horizon.is_some());
    let epoch = epoch.map_or(0, |it| usize::try_from(it).unwrap_or(usize::MAX));
    let state = cell::find(model.states(), "state", &state)?;
    let Some(entry) = held.policy.entry_at(epoch, state) else {
        let last = model.settings().horizon.unwrap_or(1) - 1;
        return Err(format!("there is no epoch {epoch}; the last is {last}"));
    };
    encode(&Decision {
        entry: EntryMessage::new(model, &entry),
        version: held.heading.version,
        guarantee: held.heading.guarantee.clone(),
        caveat: held.heading.caveat.clone(),
        notes: held.heading.notes.clone(),
    })
}

/// With messages waiting, the answer could lack a file that was just sent.
fn sent(served: &Served, payload: &[u8]) -> Answer {
    let name = &served.name;
    let file = parse(payload)?;
    let is_behind = lock(&served.statistics).lag > 0;
    let files = match &*lock(&served.files) {
        Some(files) if !is_behind => files.like(&file),
        _ => return Err(format!("the model {name} is catching up with its log")),
    };
    encode(&LikeFiles { files })
}

async fn explain(served: &Served, payload: &[u8], options: Options) -> Answer {
    let question: Question = parse(payload)?;
    let copies = lock(&served.copies).clone();
    let copies = copies.ok_or_else(|| no_policy(served))?;
    let (request, copy) = oneshot::channel();
    _ = copies.send(request).await;
    let (counts, policy) = copy.await.map_err(|_| no_policy(served))?;
    let explained = spawn_blocking(move || Explanation::new(&counts, &policy, &options, &question));
    let explained = explained.await.map_err(|it| it.to_string())?;
    encode(&explained.map_err(|error| error.spelled(Spelling::Key))?)
}

//! Answers requests about a model: `decide`, `explain`, `sent`, and what the status page shows.
//!
//! Every instance hears every request. The owner answers, and where there is none, the first instance says so.

use std::sync::Arc;
use std::time::Duration;

use async_nats::{Message, Subscriber};
use futures_util::StreamExt;
use futures_util::stream::{SelectAll, select_all};
use serde::Serialize;
use tokio::sync::{Semaphore, oneshot};
use tokio::task::spawn_blocking;

use super::catalogue;
use super::instance::Instance;
use super::lock::lock;
use super::monitor::view;
use super::served::Served;
use crate::broker::Store;
use crate::client::Decision;
use crate::format::EntryMessage;
use crate::format::dialect::cell;
use crate::format::dialect::columns::Column;
use crate::format::log::json::{Fields, Keys};
use crate::format::print::explanation::{Explanation, Question};
use crate::wire::file_part::LikeFiles;
use crate::wire::subject;
use crate::{Key, Options};

/// Explaining copies a model's counts and may solve it many times, so few run at once and few wait.
const WORKING: usize = 2;
const WAITING: usize = 64;
/// How many decisions may wait for a policy that is being stored, and for how long. A broker in trouble must not stop them.
const DEFERRED: usize = 10_000;
const DEFERRAL: Duration = Duration::from_secs(1);

type Answer = Result<Vec<u8>, String>;

pub(super) async fn subscribe(store: &Store) -> anyhow::Result<SelectAll<Subscriber>> {
    let subjects = [
        subject::decide("*"),
        subject::explain("*"),
        subject::view("*"),
        subject::sent("*"),
    ];
    Ok(select_all(
        futures_util::future::try_join_all(subjects.map(|subject| store.client.subscribe(subject)))
            .await?,
    ))
}

pub(super) async fn run(
    instance: Arc<Instance>,
    store: Store,
    mut requests: SelectAll<Subscriber>,
) {
    let (working, waiting) = (
        Arc::new(Semaphore::new(WORKING)),
        Arc::new(Semaphore::new(WAITING)),
    );
    let deferred = Arc::new(Semaphore::new(DEFERRED));
    while let Some(request) = requests.next().await {
        let name = subject::model_of(&request.subject);
        let Some(served) = instance
            .served
            .get(name)
            .map(|served| served.clone())
            .filter(|served| served.is_leased())
        else {
            if let Some(refusal) = refusal(&instance, name) {
                reply(&store, &request, Err(refusal)).await;
            }
            continue;
        };
        if request.subject.starts_with(&subject::decide("")) {
            answer_decide(&store, served, request, &deferred).await;
            continue;
        }
        if request.subject.starts_with(&subject::sent("")) {
            reply(&store, &request, sent(&served, &request.payload)).await;
            continue;
        }
        let Ok(place) = waiting.clone().try_acquire_owned() else {
            reply(
                &store,
                &request,
                Err("too many requests are waiting; ask again later".to_owned()),
            )
            .await;
            continue;
        };
        let (store, working, threads) = (store.clone(), working.clone(), instance.config.threads);
        tokio::spawn(async move {
            let answer = if request.subject.starts_with(&subject::view("")) {
                let payload = request.payload.clone();
                spawn_blocking(move || encode(&view::view(&served, &parse(&payload)?)))
                    .await
                    .unwrap_or_else(|it| Err(it.to_string()))
            } else {
                let (_turn, mut options) = (working.acquire().await, Options::default());
                options.threads = threads;
                explain(&served, &request.payload, options).await
            };
            reply(&store, &request, answer).await;
            drop(place);
        });
    }
}

/// Whoever has received a policy must not be answered from an older one.
async fn answer_decide(
    store: &Store,
    served: Arc<Served>,
    request: Message,
    deferred: &Arc<Semaphore>,
) {
    let is_publishing = served.publishing.try_read().is_err();
    let Some(place) = is_publishing
        .then(|| deferred.clone().try_acquire_owned().ok())
        .flatten()
    else {
        return reply(store, &request, decide(&served, &request.payload)).await;
    };
    let store = store.clone();
    tokio::spawn(async move {
        drop(tokio::time::timeout(DEFERRAL, served.publishing.read()).await);
        reply(&store, &request, decide(&served, &request.payload)).await;
        drop(place);
    });
}

/// What to say of a model that this instance does not own, if it falls to it to say anything.
fn refusal(instance: &Instance, name: &str) -> Option<String> {
    let cluster = lock(&instance.cluster);
    let is_current = cluster.is_current();
    (is_current && cluster.is_led_by(&instance.id) && cluster.owner_of(name).is_none()).then(|| {
        match cluster.models.contains_key(name) {
            true => format!("the model {name} has no owner at the moment; ask again"),
            false => catalogue::no_such_model(&Key::Name(name).to_string()),
        }
    })
}

async fn reply(store: &Store, request: &Message, answer: Answer) {
    // The service may write where the asker may not, so a reply must not be steered there.
    let Some(inbox) = request
        .reply
        .clone()
        .filter(|inbox| !inbox.starts_with('$') && !inbox.starts_with("maximin."))
    else {
        return;
    };
    let fits = |payload: Vec<u8>| Some(payload).filter(|it| it.len() <= store.client.max_payload());
    let answer = answer.and_then(|payload| {
        fits(payload).ok_or_else(|| "the answer outgrows the broker's max_payload".to_owned())
    });
    let payload =
        answer.unwrap_or_else(|error| serde_json::json!({"error": error}).to_string().into());
    _ = store.client.publish(inbox, payload.into()).await;
}

fn encode(answer: &impl Serialize) -> Answer {
    serde_json::to_vec(answer).map_err(|error| error.to_string())
}

fn parse<T: serde::de::DeserializeOwned + Default>(payload: &[u8]) -> Result<T, String> {
    if payload.is_empty() {
        Ok(T::default())
    } else {
        serde_json::from_slice(payload)
            .map_err(|it| format!("not a valid request: {:.200}", it.to_string()))
    }
}

fn no_policy(served: &Served) -> String {
    format!(
        "the model {} has no policy yet; it is {}",
        served.name,
        lock(&served.report).health
    )
}

fn decide(served: &Served, payload: &[u8]) -> Answer {
    let fields = str::from_utf8(payload)
        .ok()
        .and_then(|text| Fields::parse(text, Keys::Exact).ok());
    let fields = fields.ok_or(r#"the request must be JSON such as {"state": "ok"}"#)?;
    let state = fields.name(Column::State).map_err(|it| it.reason)?;
    let epoch = cell::whole(
        "epoch",
        fields.bare(Column::Epoch),
        cell::DecimalMark::Point,
    )?;
    let held = lock(&served.held);
    let held = held.as_ref().ok_or_else(|| no_policy(served))?;
    let model = held.policy.model();
    let epoch = epoch
        .filter(|_| model.settings().horizon.is_some())
        .map_or(0, |it| usize::try_from(it).unwrap_or(usize::MAX));
    let entry = held
        .policy
        .entry_at(epoch, cell::find(model.states(), "state", &state)?);
    let entry = entry.ok_or_else(|| {
        format!(
            "there is no epoch {epoch}; the last is {}",
            model.settings().horizon.unwrap_or(1) - 1
        )
    })?;
    encode(&Decision {
        entry: EntryMessage::new(model, &entry),
        version: held.heading.version,
        guarantee: held.heading.guarantee.clone(),
        caveat: held.heading.caveat.clone(),
    })
}

/// With messages waiting, the answer could lack a file that was just sent.
fn sent(served: &Served, payload: &[u8]) -> Answer {
    let file = parse(payload)?;
    let is_behind = lock(&served.statistics).lag > 0;
    let like = lock(&served.files)
        .as_ref()
        .filter(|_| !is_behind)
        .map(|files| files.like(&file));
    let files =
        like.ok_or_else(|| format!("the model {} is catching up with its log", served.name))?;
    encode(&LikeFiles { files })
}

async fn explain(served: &Served, payload: &[u8], options: Options) -> Answer {
    let (question, (request, copy)) = (parse::<Question>(payload)?, oneshot::channel());
    let copies = lock(&served.copies)
        .clone()
        .ok_or_else(|| no_policy(served))?;
    _ = copies.send(request).await;
    let (counts, policy) = copy.await.map_err(|_| no_policy(served))?;
    spawn_blocking(move || encode(&Explanation::new(&counts, &policy, &options, &question)?))
        .await
        .map_err(|it| it.to_string())?
}

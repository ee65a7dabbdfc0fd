//! Metrics, probes and the status page. Nothing here changes anything.

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use axum::extract::{Path, Query, State};
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use axum::routing::{MethodRouter, get};
use axum::{Json, Router};
use serde_json::value::RawValue;
use serde_json::{Value, json};
use tokio::net::TcpListener;

use super::{Instance, lock, metrics, view};
use crate::broker::LEASE;
use crate::client::Client;
use crate::format::explanation::Question;
use crate::wire::records::Health;
use crate::wire::subject;

type Shared = State<Arc<Instance>>;

/// Serves in the background. Returns the address.
pub(crate) fn listen(instance: Arc<Instance>, listener: TcpListener) -> std::io::Result<SocketAddr> {
    let router = Router::new()
        .route("/", file("text/html; charset=utf-8", include_str!("page/index.html")))
        .route("/page.js", file("text/javascript; charset=utf-8", include_str!("page/page.js")))
        .route("/chart.js", file("text/javascript; charset=utf-8", include_str!("page/chart.js")))
        .route("/page.css", file("text/css; charset=utf-8", include_str!("page/page.css")))
        .route("/healthz", get("ok\n"))
        .route("/readyz", get(ready))
        .route("/metrics", get(scrape))
        .route("/api/models", get(models))
        .route("/api/models/{model}", get(model))
        .route("/api/models/{model}/explain", get(explain))
        .with_state(instance);
    let address = listener.local_addr()?;
    tokio::spawn(axum::serve(listener, router).into_future());
    Ok(address)
}

fn file(content_type: &'static str, text: &'static str) -> MethodRouter<Arc<Instance>> {
    let policy = (header::CONTENT_SECURITY_POLICY, "default-src 'self'; img-src 'self' data:");
    get(([(header::CONTENT_TYPE, content_type), policy, (header::CACHE_CONTROL, "no-cache")], text))
}

async fn scrape(State(instance): Shared) -> Response {
    ([(header::CONTENT_TYPE, "text/plain; version=0.0.4; charset=utf-8")], metrics::render(&instance)).into_response()
}

impl Instance {
    pub(super) fn is_connected(&self) -> bool {
        self.store
            .get()
            .is_some_and(|store| store.client.connection_state() == async_nats::connection::State::Connected)
    }

    /// Why it is not ready. Empty if it is.
    pub(crate) fn obstacles(&self) -> Vec<String> {
        let cluster = lock(&self.cluster);
        let Some(given) =
            self.given.get().filter(|_| self.is_connected() && cluster.seen.is_some_and(|it| it.elapsed() < LEASE))
        else {
            return vec!["waiting for the broker".to_owned()];
        };
        let obstacles = cluster.models.keys().filter_map(|name| match cluster.owner_of(name) {
            Some((_, Health::Ready)) => None,
            Some((_, health)) if given.contains(name) || matches!(health, Health::Halted(_)) => {
                Some(format!("{name}: {health}"))
            }
            _ => given.contains(name).then(|| format!("{name}: no owner")),
        });
        obstacles.collect()
    }
}

async fn ready(State(instance): Shared) -> (StatusCode, String) {
    match instance.obstacles().join("\n") {
        none if none.is_empty() => (StatusCode::OK, "ready\n".to_owned()),
        obstacles => (StatusCode::SERVICE_UNAVAILABLE, obstacles + "\n"),
    }
}

async fn models(State(instance): Shared) -> Json<Value> {
    let cluster = lock(&instance.cluster);
    let models = cluster.models.iter().map(|(name, (record, _))| {
        let (owner, health) = cluster.owner_of(name).map_or((None, "no owner".to_owned()), |(id, it)| (Some(id), it.to_string()));
        json!({"name": name, "states": record.definition.as_ref().map(|it| it.states), "owner": owner, "health": health})
    });
    Json(json!({"instance": instance.id, "connected": instance.is_connected(), "models": models.collect::<Vec<_>>()}))
}

async fn model(State(instance): Shared, Path(model): Path<String>, Query(query): Query<view::Query>) -> Response {
    forward(&instance, subject::view, &model, &query, Duration::from_secs(5)).await
}

async fn explain(State(instance): Shared, Path(model): Path<String>, Query(question): Query<Question>) -> Response {
    forward(&instance, subject::explain, &model, &question, Duration::from_secs(300)).await
}

/// Asks the model's owner, which may be another instance.
async fn forward(
    instance: &Instance,
    subject: fn(&str) -> String,
    model: &str,
    question: &impl serde::Serialize,
    patience: Duration,
) -> Response {
    let answer = match instance.store.get() {
        Some(store) => Client { store: store.clone() }.ask::<Box<RawValue>>(subject, model, question, patience).await,
        None => Err(anyhow::anyhow!("waiting for the broker")),
    };
    match answer {
        Ok(answer) => Json(answer).into_response(),
        Err(error) => (StatusCode::NOT_FOUND, Json(json!({"error": format!("{error:#}")}))).into_response(),
    }
}

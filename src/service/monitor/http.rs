//! Metrics, probes and the status page. Nothing here changes anything.

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use anyhow::anyhow;
use axum::extract::{Path, Query, State};
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use axum::routing::{MethodRouter, get};
use axum::{Json, Router};
use serde_json::value::RawValue;
use serde_json::{Value, json};
use tokio::net::TcpListener;

use super::{metrics, view};
use crate::client::Client;
use crate::format::print::explanation::Question;
use crate::service::instance::Instance;
use crate::service::lock::lock;
use crate::wire::subject;

const HTML: &str = "text/html; charset=utf-8";
const SCRIPT: &str = "text/javascript; charset=utf-8";
const STYLE: &str = "text/css; charset=utf-8";
const METRICS: &str = "text/plain; version=0.0.4; charset=utf-8";
const SECURITY_POLICY: &str = "default-src 'self'; img-src 'self' data:";

type Shared = State<Arc<Instance>>;

/// Serves in the background. Returns the address.
pub(crate) fn listen(
    instance: Arc<Instance>,
    listener: TcpListener,
) -> std::io::Result<SocketAddr> {
    let router = Router::new()
        .route("/", file(HTML, include_str!("page/index.html")))
        .route("/page.js", file(SCRIPT, include_str!("page/page.js")))
        .route("/chart.js", file(SCRIPT, include_str!("page/chart.js")))
        .route("/page.css", file(STYLE, include_str!("page/page.css")))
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
    let headers = [
        (header::CONTENT_TYPE, content_type),
        (header::CONTENT_SECURITY_POLICY, SECURITY_POLICY),
        (header::CACHE_CONTROL, "no-cache"),
    ];
    get((headers, text))
}

async fn scrape(State(instance): Shared) -> impl IntoResponse {
    let headers = [(header::CONTENT_TYPE, METRICS)];
    (headers, metrics::render(&instance))
}

async fn ready(State(instance): Shared) -> (StatusCode, String) {
    let obstacles = instance.obstacles();
    if !obstacles.is_empty() {
        return (StatusCode::SERVICE_UNAVAILABLE, obstacles.join("\n") + "\n");
    }
    let mut lines = instance.troubles();
    lines.insert(0, "ready".to_owned());
    (StatusCode::OK, lines.join("\n") + "\n")
}

async fn models(State(instance): Shared) -> Json<Value> {
    let cluster = lock(&instance.cluster);
    let models = cluster.models.iter().map(|(name, (record, _))| {
        let (owner, health) = cluster.status_of(name);
        let states = record.definition.as_ref().map(|it| it.states);
        json!({"name": name, "states": states, "owner": owner, "health": health})
    });
    Json(json!({
        "instance": instance.id,
        "connected": instance.is_connected(),
        "models": models.collect::<Vec<_>>(),
    }))
}

async fn model(
    State(instance): Shared,
    Path(model): Path<String>,
    Query(query): Query<view::Query>,
) -> Response {
    let patience = Duration::from_secs(5);
    forward(&instance, subject::view, &model, &query, patience).await
}

async fn explain(
    State(instance): Shared,
    Path(model): Path<String>,
    Query(question): Query<Question>,
) -> Response {
    let patience = Duration::from_secs(300);
    forward(&instance, subject::explain, &model, &question, patience).await
}

/// Asks the model's owner, which may be another instance.
async fn forward(
    instance: &Instance,
    subject: fn(&str) -> String,
    model: &str,
    question: &impl serde::Serialize,
    patience: Duration,
) -> Response {
    let answer: anyhow::Result<Box<RawValue>> = match instance.store.get().cloned() {
        Some(store) => {
            let client = Client { store };
            client.ask(subject, model, question, patience).await
        }
        None => Err(anyhow!("waiting for the broker")),
    };
    match answer {
        Ok(answer) => Json(answer).into_response(),
        Err(error) => {
            let body = Json(json!({"error": format!("{error:#}")}));
            (StatusCode::NOT_FOUND, body).into_response()
        }
    }
}

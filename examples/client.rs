//! Sends observations to the pumps model, waits for the policy that holds them, and asks for a decision.
//!
//! Serve examples/models/pumps.toml first. It finds the broker in `NATS_URL`.

use maximin::Observation;
use maximin::client::{Client, ClientError, Connection};

#[tokio::main]
async fn main() -> Result<(), ClientError> {
    let client = Client::connect(&Connection::to(
        &std::env::var("NATS_URL").unwrap_or_default(),
    ))
    .await?;
    let observations = [
        Observation::new("ok", "run", "ok").count(9),
        Observation::new("ok", "run", "worn"),
    ];
    let receipt = client.publish("pumps", observations).await?;
    let policy = client.policy_holding("pumps", &receipt).await?;
    println!(
        "version {} holds {} observations",
        policy.version, policy.observations
    );
    let entry = client.decide("pumps", "worn", None).await?.entry;
    println!(
        "when worn: {}, which is worth at least {}",
        entry.action.unwrap_or_default(),
        entry.lower.unwrap_or(f64::MIN)
    );
    Ok(())
}

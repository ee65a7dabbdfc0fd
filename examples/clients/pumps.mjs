// Sends an observation to the pumps model, waits for the policy that holds it, and asks for a decision.
// Run `npm install` here first. It finds the broker in NATS_URL.

import { jetstream } from "@nats-io/jetstream";
import { connect } from "@nats-io/transport-node";

const connection = await connect({ servers: process.env.NATS_URL ?? "nats://127.0.0.1:4222" });
const policies = connection.subscribe("maximin.policy.pumps", { timeout: 30_000 });

// With the id, sending the same message again would do no harm. No other model's message may have it.
const observation = JSON.stringify({ state: "ok", action: "run", next_state: "ok" });
const msgID = `pumps-${crypto.randomUUID()}`;
const stored = await jetstream(connection).publish("maximin.observe.pumps", observation, { msgID });

for await (const message of policies) {
  const policy = message.json();
  if (policy.stream_sequence >= stored.seq) {
    console.log(`version ${policy.version} holds ${policy.observations} observations`);
    break;
  }
}

const decision = (await connection.request("maximin.decide.pumps", JSON.stringify({ state: "worn" }))).json();
if (decision.error) throw new Error(decision.error);
console.log(`when worn: ${decision.action}, which is worth at least ${decision.lower}`);
await connection.close();

// The status page. Names come from users, so they only ever go into the page as text nodes.

import { drawBand } from "./chart.js";

const byId = (id) => document.getElementById(id);
const chosen = { model: null, page: 0, refreshes: 0, explanations: 0 };

function element(name, properties, ...children) {
  const node = Object.assign(document.createElement(name), properties);
  node.append(...children);
  return node;
}

// Leaves a part alone if it has not changed, which keeps the focus and any selection in it.
function fill(id, ...children) {
  const [held, fresh] = [byId(id), element("div", {}, ...children)];
  if (held.innerHTML !== fresh.innerHTML) held.replaceChildren(...fresh.childNodes);
}

function warn(id, text) {
  Object.assign(byId(id), { hidden: !text, textContent: text ?? "" });
}

const whole = (number) => number.toLocaleString("en");
const infinity = (number) => (number < 0 ? "-inf" : "inf");

function short(number) {
  if (number == null || Number.isNaN(number)) return "–";
  return Number.isFinite(number) ? String(Number(number.toPrecision(3))) : infinity(number);
}

// Rounds a floor down and a ceiling up, so that what is shown is still a bound.
function bound(number, round, size) {
  if (number == null) return "–";
  if (!Number.isFinite(number)) return infinity(number);
  const decimals = Math.min(10, Math.max(0, 5 - Math.floor(Math.log10(size || 1))));
  return (round(number * 10 ** decimals) / 10 ** decimals).toFixed(decimals);
}

function boundColumns(rows) {
  const size = Math.max(...rows.flatMap((it) => [it.lower, it.nominal, it.upper].filter(Number.isFinite).map(Math.abs)), 0);
  const rounding = { lower: Math.floor, nominal: Math.round, upper: Math.ceil, gain: Math.floor, margin: Math.floor };
  const isShown = ([key]) => !["gain", "margin"].includes(key) || rows.some((it) => key in it);
  return Object.entries(rounding).filter(isShown).map(([key, round]) => [key, (it) => bound(it[key], round, size), "number"]);
}

// A column is its heading, a function from a row to its cell, and a class.
function table(columns, rows, whenEmpty = "None.") {
  if (rows.length === 0) return element("p", { className: "quiet" }, whenEmpty);
  const line = (name, read) => element("tr", {}, ...columns.map((it) => element(name, { className: it[2] ?? "" }, read(it))));
  return element("table", {}, line("th", (it) => it[0]), ...rows.map((row) => line("td", (it) => it[1](row))));
}

// An infinite number arrives as null, and its object has the sign under the key `infinite`.
function restoreInfinities(_, value) {
  Object.entries(value?.infinite ?? {}).forEach(([key, sign]) => (value[key] = sign === "inf" ? Infinity : -Infinity));
  return value;
}

async function get(path, query = {}) {
  const answer = JSON.parse(await (await fetch(`${path}?${new URLSearchParams(query)}`)).text(), restoreInfinities);
  if (answer.error) throw new Error(answer.error);
  return answer;
}

const epoch = () => Math.max(0, Math.floor(Number(byId("epoch").value)) || 0);

function showModels({ models, connected }) {
  const asked = location.hash.slice(1);
  const model = models.find((it) => it.name === asked) ?? models[0];
  if (model?.name !== chosen.model) {
    Object.assign(chosen, { model: model?.name, page: 0, explanations: chosen.explanations + 1 });
    byId("search").value = "";
    byId("epoch").value = 0;
    fill("explained", "Explain");
    fill("explanation", element("p", { className: "quiet" }, "Choose a state to see why it has its action."));
  }
  const link = (it) => ({ href: `#${it.name}`, title: it.health, className: it.health === "ready" ? "" : "unwell", ariaCurrent: it === model ? "page" : null });
  fill("models", ...models.map((it) => element("a", link(it), it.name)));
  byId("connection").textContent = connected ? "broker connected" : "broker not connected";
  if (!model) throw new Error("There are no models yet. Add one with: maximin model add FILE");
  return model;
}

function showModel(model, { policy, gain, horizon, matches, pages, lag, history, rejections, alarms }) {
  const guarantee = policy.guarantee === "none" ? "none" : `${policy.guarantee}, ${Number((100 * policy.confidence).toPrecision(10))}%`;
  const last = history.at(-1);
  const facts = {
    guarantee,
    observations: whole(policy.observations),
    rejected: whole(policy.rejected),
    "mean band": last?.upper == null ? "–" : short(last.upper - last.lower),
    version: whole(policy.version),
    "messages behind": whole(lag),
    states: whole(model.states),
    owner: model.owner,
  };
  fill("facts", ...Object.entries(facts).map(([name, value]) => element("div", {}, element("dt", {}, name), element("dd", {}, value))));
  warn("caveat", policy.caveat && `No guarantee: ${policy.caveat}`);
  warn("gain", gain);
  warn("notes", (policy.notes ?? []).map((it) => `Note: ${it.text}.`).join(" "));
  drawBand(byId("chart"), history);

  const columns = [["state", (it) => element("button", {}, it.state)], ["action", (it) => it.action ?? "–"]];
  fill("policy", table([...columns, ...boundColumns(policy.states), ["explore", (it) => it.explore ?? "–"]], policy.states, "No state matches."));
  byId("page").textContent = `${whole(chosen.page + 1)} of ${whole(pages)} (${whole(matches)} states)`;
  byId("previous").disabled = chosen.page === 0;
  byId("next").disabled = chosen.page + 1 >= pages;
  byId("epochs").hidden = horizon === null;
  byId("epoch").max = (horizon ?? 1) - 1;

  const events = [["message", (it) => whole(it.stream_sequence), "number"], ["reason", (it) => it.reason]];
  fill("rejections", table(events, rejections));
  fill("alarms", table([...events, ["counts", (it) => (it.forgotten ? "forgotten" : "kept")]], alarms));
  byId("drift").hidden = alarms.length === 0;
}

async function refresh() {
  const turn = ++chosen.refreshes;
  let [model, view, problem] = [null, null, null];
  try {
    model = showModels(await get("api/models"));
    problem = model.health === "ready" ? null : `${model.name}: ${model.health}`;
    view = await get(`api/models/${model.name}`, { search: byId("search").value, page: chosen.page, epoch: epoch() });
  } catch (error) {
    problem ??= error instanceof TypeError ? "The service does not answer." : error.message;
  }
  if (turn !== chosen.refreshes) return;
  warn("problem", problem);
  byId("model").hidden = !view?.policy;
  if (view?.policy) showModel(model, view);
}

function ofState({ action, proved_best, guarantee, actions }) {
  if (action === null) return [element("p", {}, "It is terminal.")];
  const proof = guarantee === "none" ? "These bounds show it best, but with no guarantee." : "The data proves it best.";
  const outcomes = actions.flatMap((it) => it.outcomes.map((outcome) => ({ ...outcome, action: it.action }))).slice(0, 100);
  const name = ["action", (it) => it.action];
  return [
    element("p", {}, `The policy is ${action}. ${proved_best ? proof : "The data does not yet prove it best."}`),
    table([name, ...boundColumns(actions), ["observations", (it) => whole(it.observations), "number"], ["radius", (it) => short(it.radius), "number"]], actions),
    table([name, ["next state", (it) => it.next_state], ["count", (it) => whole(it.count), "number"],
      ["estimate", (it) => it.estimate.toFixed(4), "number"], ["worst case", (it) => it.worst.toFixed(4), "number"]], outcomes),
  ];
}

function ofModel({ observations_to_halve: more, needs }) {
  const what = (it) => (it.law === null ? `${it.state}, ${it.action}` : `law ${it.law}`);
  return [
    element("p", {}, more === null ? "" : `About ${whole(more)} more observations, placed where they help most, would halve the band.`),
    table([["pair", what], ["observations", (it) => whole(it.observations), "number"], ["visits", (it) => short(it.visits), "number"],
      ["cost to the floor", (it) => short(it.floor_cost), "number"], ["more", (it) => whole(it.more), "number"]], needs, "More data would not move the band."),
  ];
}

async function explain(state) {
  const turn = ++chosen.explanations;
  fill("explained", state === undefined ? "Where more data would help" : `State ${state}`);
  fill("explanation", element("p", { className: "quiet" }, "Working…"));
  const parts = await get(`api/models/${chosen.model}/explain`, state === undefined ? {} : { state, epoch: epoch() })
    .then(state === undefined ? ofModel : ofState)
    .catch((error) => [element("p", { className: "warning" }, error.message)]);
  if (turn === chosen.explanations) fill("explanation", ...parts);
}

function turnTo(page) {
  chosen.page = page;
  refresh();
}

byId("search").addEventListener("input", () => turnTo(0));
byId("epoch").addEventListener("input", refresh);
byId("previous").addEventListener("click", () => turnTo(Math.max(0, chosen.page - 1)));
byId("next").addEventListener("click", () => turnTo(chosen.page + 1));
byId("advise").addEventListener("click", () => explain());
// The rows are replaced as the policy changes, which can fall between a press and its release.
byId("policy").addEventListener("pointerdown", ({ target }) => target.matches("button") && explain(target.textContent));
byId("policy").addEventListener("click", ({ target, detail }) => detail === 0 && target.matches("button") && explain(target.textContent));
addEventListener("hashchange", refresh);

for (;;) {
  await refresh();
  await new Promise((resolve) => setTimeout(resolve, 1000));
}

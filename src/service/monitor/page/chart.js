// Draws the band over time.

const [WIDTH, HEIGHT, LEFT, BOTTOM, MARGIN] = [600, 250, 62, 22, 8];

function shape(name, attributes, text = "") {
  const node = document.createElementNS("http://www.w3.org/2000/svg", name);
  Object.entries(attributes).forEach(([key, value]) => node.setAttribute(key, value));
  node.textContent = text;
  return node;
}

export function drawBand(svg, history) {
  if (history.length === 0) return svg.replaceChildren();
  const last = history.at(-1);
  const samples = [...history, { ...last, seconds: last.seconds + Math.max(1, (last.seconds - history[0].seconds) / 50) }];
  // The first bounds can be a thousand times wider than the rest, so the scale follows the later ones.
  // An infinite bound runs to the edge.
  const shown = samples.slice(Math.floor(samples.length / 8)).flatMap((it) => [it.lower, it.nominal, it.upper]).filter(Number.isFinite);
  if (shown.length === 0) {
    return svg.replaceChildren(shape("text", { x: WIDTH / 2, y: HEIGHT / 2, "text-anchor": "middle" }, "The bounds are infinite."));
  }
  const pad = (Math.max(...shown) - Math.min(...shown)) * 0.15 || Math.abs(shown[0]) * 0.1 || 1;
  const [least, greatest] = [Math.min(...shown) - pad, Math.max(...shown) + pad];
  const [start, end] = [samples[0].seconds, samples.at(-1).seconds];
  const x = (seconds) => LEFT + ((seconds - start) / (end - start)) * (WIDTH - LEFT - MARGIN);
  const y = (value) => MARGIN + Math.min(1, Math.max(0, (greatest - value) / (greatest - least))) * (HEIGHT - BOTTOM - MARGIN);
  // A policy stands until the next, so each line is made of steps.
  const steps = (read) => samples.flatMap((it, index) => [samples[index - 1] ?? it, it].map((held) => `${x(it.seconds)},${y(read(held))}`));

  const power = 10 ** Math.floor(Math.log10((greatest - least) / 4));
  const step = [1, 2, 5, 10].map((it) => it * power).find((it) => (greatest - least) / it <= 6);
  const nodes = [];
  for (let tick = 0; tick < 7; tick++) {
    const value = (Math.ceil(least / step) + tick) * step;
    if (value > greatest) break;
    nodes.push(shape("line", { class: "grid", x1: LEFT, x2: WIDTH - MARGIN, y1: y(value), y2: y(value) }));
    nodes.push(shape("text", { x: LEFT - 6, y: y(value) + 4, "text-anchor": "end" }, Number(value.toPrecision(7))));
  }
  for (const [seconds, anchor] of [[start, "start"], [(start + end) / 2, "middle"], [end, "end"]]) {
    nodes.push(shape("text", { x: x(seconds), y: HEIGHT - 6, "text-anchor": anchor }, new Date(1000 * seconds).toLocaleTimeString()));
  }
  const outline = [...steps((it) => it.upper ?? it.lower), ...steps((it) => it.lower).reverse()];
  nodes.push(shape("polygon", { class: "band", points: outline.join(" ") }));
  if (last.nominal !== null) nodes.push(shape("polyline", { class: "nominal", points: steps((it) => it.nominal).join(" ") }));
  svg.replaceChildren(...nodes);
}

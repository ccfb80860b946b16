"use strict";
// Users' text enters the page through textContent alone.
const data = JSON.parse(document.getElementById("data").textContent);
const byId = (id) => document.getElementById(id);
const WIDTH = 1100;
const PAGE_SIZE = 20;

function add(parent, tag, attributes = {}, text = "") {
  const node = document.createElementNS(parent.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.textContent = text;
  return parent.appendChild(node);
}

const deviation = (makespan, base) => (base ? (100 * (makespan - base)) / base : 0);
const largest = (values) => values.reduce((a, b) => Math.max(a, b), 0);

function ticks(low, high, count) {
  const rough = (high - low) / count;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((multiple) => multiple * power >= rough);
  const values = [];
  for (let i = Math.ceil(low / step); i * step <= high; i++) values.push(+(i * step).toPrecision(12));
  return values;
}

function showSummary() {
  document.title = byId("title").textContent = `Sweep ${data.title}`;
  for (const [id, { header, rows, left }] of Object.entries(data.tables)) {
    for (const [i, cells] of [header, ...rows].entries()) {
      const row = add(byId(id), "tr");
      cells.forEach((cell, k) => add(row, i ? "td" : "th", k < left ? { class: "text" } : {}, cell));
    }
  }
  byId("paired").closest("section").hidden = !data.tables.paired.rows.length;
  for (const line of data.errors) add(byId("findings"), "li", { class: "error" }, `Error: ${line}`);
  for (const line of data.warnings) add(byId("findings"), "li", {}, `Warning: ${line}`);
  for (const line of data.records) add(byId("findings"), "li", {}, `Record: ${line}`);
}

function showSettings() {
  const { header, rows } = data.tables.summary;
  const column = header.indexOf("D_LB %");
  const most = largest(rows.map((row) => +row[column] || 0)) || 1;
  for (const row of rows) {
    add(byId("settings"), "div", {}, `${row[0]}: ${row[1]}`);
    const cell = add(byId("settings"), "div");
    add(cell, "span", { class: "bar", style: `width: ${(85 * (+row[column] || 0)) / most}%` });
    add(cell, "span", {}, row[column]);
  }
}

function showCurves() {
  const span = (values, least) => {
    const [low, high] = [Math.min(...values), Math.max(...values)];
    const margin = Math.max(high - low, least) / 20;
    return [low - margin, high + margin];
  };
  const ends = (column) => data.curves.flatMap((curve) => [curve[column][0], curve[column].at(-1)]);
  const [[first, last], [low, high]] = [span(ends(1).map(Math.log10), 1), span(ends(2), 0.1)];
  const [left, bottom, svg] = [45, 320, byId("anytime")];
  const x = (schedules) => left + ((WIDTH - left - 30) * (Math.log10(schedules) - first)) / (last - first);
  const y = (value) => 10 + ((bottom - 10) * (high - value)) / (high - low);
  svg.setAttribute("viewBox", `0 0 ${WIDTH} ${bottom + 35 + 16 * data.curves.length}`);
  for (const tick of ticks(low, high, 6)) {
    add(svg, "line", { x1: left, x2: WIDTH, y1: y(tick), y2: y(tick) });
    add(svg, "text", { x: left - 6, y: y(tick) + 4, "text-anchor": "end" }, tick);
  }
  for (let power = Math.floor(first); power <= last; power++) {
    for (const tick of [1, 2, 5].map((multiple) => multiple * 10 ** power)) {
      if (tick < 10 ** first || tick > 10 ** last) continue;
      add(svg, "line", { x1: x(tick), x2: x(tick), y1: 10, y2: bottom });
      add(svg, "text", { x: x(tick), y: bottom + 14, "text-anchor": "middle" }, tick.toLocaleString("en"));
    }
  }
  data.curves.forEach(([label, schedules, deviations], i) => {
    const [colour, row] = [`hsl(${210 + 137.5 * i} 60% 42%)`, bottom + 36 + 16 * i];
    const points = schedules.map((made, k) => `${x(made)},${y(deviations[k])}`).join(" ");
    add(add(svg, "polyline", { points, stroke: colour, fill: "none", "stroke-width": 2 }), "title", {}, label);
    add(svg, "circle", { cx: x(schedules.at(-1)), cy: y(deviations.at(-1)), r: 3.5, fill: colour });
    add(svg, "rect", { x: left, y: row - 6, width: 22, height: 4, fill: colour });
    add(svg, "text", { x: left + 30, y: row }, label);
  });
}

function showGaps() {
  const known = data.instances.filter((instance) => instance.bestKnown).length;
  const base = known ? "the best known makespan" : "its lower bound";
  const rest = known && known < data.instances.length ? ", or above its lower bound if none is known" : "";
  byId("gap-note").textContent = `Percent by which each instance's best run is above ${base}${rest}.`;
  const gaps = data.instances.map((one) => deviation(one.makespan, one.bestKnown ?? one.lowerBound));
  const high = largest(gaps) || 1;
  const low = -largest(gaps.map((gap) => -gap));
  const y = (gap) => 10 + (180 * (high - gap)) / (high - low);
  const [left, svg] = [40, byId("gaps")];
  const step = Math.min(80, (WIDTH - left) / gaps.length);
  svg.setAttribute("viewBox", `0 0 ${WIDTH} 215`);
  for (const tick of ticks(low, high, 5)) {
    add(svg, "line", { x1: left, x2: WIDTH, y1: y(tick), y2: y(tick) });
    add(svg, "text", { x: left - 6, y: y(tick) + 4, "text-anchor": "end" }, tick);
  }
  gaps.forEach((gap, i) => {
    const [name, x, bar] = [data.instances[i].name, left + i * step, add(svg, "g")];
    add(bar, "title", {}, `${name}: ${gap.toFixed(2)}%`);
    add(bar, "rect", { class: "hit", x, y: 10, width: step, height: 180 });
    const height = Math.max(1, Math.abs(y(gap) - y(0)));
    add(bar, "rect", { class: gap < 0 ? "accent" : "mark", x, y: y(Math.max(gap, 0)), width: step * 0.8, height });
    if (i % Math.ceil(80 / step) === 0 && x < WIDTH - 70) add(svg, "text", { x, y: 208 }, name.slice(0, 12));
    bar.addEventListener("click", () => jumpTo(i));
  });
}

function showRuns() {
  const fixed = (digits) => (value) => (value === null ? "-" : value.toFixed(digits));
  const columns = [
    ["instance"], ["set"], ["setting"], ["seed"], ["makespan", (value) => Number(value.toFixed(2))],
    ["D_LB %", fixed(2)], ["D_OPT %", fixed(2)],
    ["schedules", (value) => value.toLocaleString("en")], ["seconds", fixed(3)], ["backend"],
  ];
  const rows = data.runs.map(([index, setting, seed, makespan, schedules, seconds, backend, mean]) => {
    const { name, set, criticalPath, bestKnown } = data.instances[index];
    const score = mean ?? makespan;
    const gaps = [deviation(score, criticalPath), bestKnown && mean === null ? deviation(score, bestKnown) : null];
    return { index, cells: [name, set, data.settings[setting], seed, score, ...gaps, schedules, seconds, backend] };
  });
  const head = add(add(byId("runs"), "thead"), "tr");
  const body = add(byId("runs"), "tbody");
  const kind = (k) => (k < 3 ? { class: "text" } : {});
  let first = 0;

  function draw() {
    const words = byId("filter").value.toLowerCase();
    const shown = rows.filter(({ cells }) => cells.slice(0, 3).join(" ").toLowerCase().includes(words));
    const last = Math.min(first + PAGE_SIZE, shown.length);
    body.replaceChildren();
    for (const { index, cells } of shown.slice(first, last)) {
      const row = add(body, "tr");
      add(add(row, "td", kind(0)), "button", {}, cells[0]).addEventListener("click", () => jumpTo(index));
      for (let k = 1; k < cells.length; k++) add(row, "td", kind(k), (columns[k][1] ?? String)(cells[k]));
    }
    byId("position").textContent = shown.length ? `${first + 1} to ${last} of ${shown.length}` : "no runs";
    byId("previous").disabled = first === 0;
    byId("next").disabled = last === shown.length;
  }

  const turnTo = (row) => {
    first = row;
    draw();
  };
  const collator = new Intl.Collator("en", { numeric: true });
  const order = (a, b) => (typeof a === "string" ? collator.compare(a, b) : (a ?? -1e9) - (b ?? -1e9));
  columns.forEach(([title], k) => {
    const heading = add(head, "th", kind(k));
    add(heading, "button", {}, title);
    heading.addEventListener("click", () => {
      const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
      for (const other of head.children) other.removeAttribute("aria-sort");
      heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
      rows.sort((a, b) => sign * order(a.cells[k], b.cells[k]));
      turnTo(0);
    });
  });
  byId("filter").addEventListener("input", () => turnTo(0));
  byId("previous").addEventListener("click", () => turnTo(first - PAGE_SIZE));
  byId("next").addEventListener("click", () => turnTo(first + PAGE_SIZE));
  draw();
}

function showSchedule(index) {
  const { ids, names, durations, starts, makespan, lowerBound, setting, seed } = data.instances[index];
  byId("instance").value = index;
  byId("about").textContent = `makespan ${makespan}, lower bound ${lowerBound}; ${data.settings[setting]}, seed ${seed}`;
  const labels = ids.map((id, j) => (names?.[j] && names[j] !== id ? `${id} ${names[j]}` : id));
  const order = ids.map((_, j) => j).sort((a, b) => starts[a] - starts[b] || durations[a] - durations[b]);
  const left = 20 + 6.5 * Math.min(40, largest(labels.map((label) => label.length)));
  const [pitch, top, span] = [ids.length > 40 ? 12 : 20, 20, Math.max(makespan, 1)];
  const x = (time) => left + ((WIDTH - left - 20) * time) / span;
  const [svg, bottom] = [byId("gantt"), top + pitch * ids.length];
  svg.replaceChildren();
  svg.setAttribute("viewBox", `0 0 ${WIDTH} ${bottom + 5}`);
  for (const tick of ticks(0, span, Math.min(span, 12))) {
    add(svg, "line", { x1: x(tick), x2: x(tick), y1: top, y2: bottom });
    add(svg, "text", { x: x(tick), y: 12, "text-anchor": "middle" }, tick);
  }
  order.forEach((j, row) => {
    const [y, from, to] = [top + pitch * (row + 0.5), x(starts[j]), x(starts[j] + durations[j])];
    add(svg, "text", { x: left - 8, y: y + 4, "text-anchor": "end" }, labels[j].slice(0, 40));
    const mark = durations[j]
      ? add(svg, "rect", { class: "mark", x: from, y: y - pitch * 0.38, width: Math.max(1, to - from), height: pitch * 0.76 })
      : add(svg, "path", { class: "accent", d: `M${from} ${y - 5}l5 5l-5 5l-5 -5z` });
    add(mark, "title", {}, `${labels[j]}: ${starts[j]} to ${starts[j] + durations[j]}`);
  });
}

function jumpTo(index) {
  showSchedule(index);
  byId("schedule").scrollIntoView();
}

showSummary();
showSettings();
showRuns();
if (data.curves.length) showCurves();
if (data.instances.length) {
  showGaps();
  data.instances.forEach(({ set, name }, i) => add(byId("instance"), "option", { value: i }, `${set}/${name}`));
  byId("instance").addEventListener("change", (event) => showSchedule(+event.target.value));
  showSchedule(0);
}

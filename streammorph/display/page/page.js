"use strict";

const token = new URLSearchParams(location.search).get("token");
const KEY_NAMES = { " ": "space", ArrowLeft: "left", ArrowRight: "right", ArrowUp: "up", ArrowDown: "down" };
const byId = (id) => document.getElementById(id);
const rest = (ms) => new Promise((resume) => setTimeout(resume, ms));
const clamp = (value, least, most) => Math.min(Math.max(value, least), most);
const [stage, frame, picture] = ["stage", "frame", "picture"].map(byId);

// The run's last answer to status.json.
let run = null;

function element(tag, text, properties = {}) {
  return Object.assign(document.createElement(tag), { textContent: text }, properties);
}

async function ask(path, query = {}, options = {}) {
  const answer = await fetch(`${path}?${new URLSearchParams(token ? { ...query, token } : query)}`, options);
  if (!answer.ok) throw new Error(await answer.text());
  return answer;
}

const post = (path, headers) => ask(path, {}, { method: "POST", headers }).catch(() => {});
const press = (name) => post("key", { "X-Key": name });

// One request at a time, with the newest values: a drag makes more than a slow link can carry.
let unsent = null;
let sending = false;
let changes = 0;
async function control(values) {
  unsent = { ...unsent, ...values };
  changes++;
  if (sending) return;
  for (sending = true; unsent; changes++) {
    const header = new URLSearchParams(unsent).toString();
    unsent = null;
    await post("control", { "X-Control": header });
  }
  sending = false;
}

// The zoom is this viewer's own. 0 shows the whole picture.
let zoom = 0;
let centre = [0.5, 0.5];

// A pixel of the picture covers a whole number of the screen's, so that all are drawn alike.
const pixelSize = () => Math.max(1, Math.round(zoom * devicePixelRatio)) / devicePixelRatio;
const copies = () => (run.view === "side by side" ? 2 : 1);

function crop() {
  if (!zoom || !run?.size) return {};
  const [width, height] = [stage.clientWidth, stage.clientHeight].map((side) => Math.ceil(side / pixelSize()) || 1);
  const shares = [width / copies() / run.size[0], height / run.size[1]];
  centre = centre.map((at, axis) => (shares[axis] >= 1 ? 0.5 : clamp(at, shares[axis] / 2, 1 - shares[axis] / 2)));
  return { width, height, x: centre[0].toFixed(5), y: centre[1].toFixed(5) };
}

function setZoom(level, event) {
  if (!run?.size) return;
  if (event && !zoom) {
    const box = frame.getBoundingClientRect();
    centre = [(((event.clientX - box.left) / box.width) * copies()) % 1, (event.clientY - box.top) / box.height];
  }
  zoom = level;
  showChoices();
  control({}); // wakes the request that waits for the next frame
}

// Those that show more than the whole picture does.
function closerZooms() {
  const fit = Math.min(stage.clientWidth / copies() / run.size[0], stage.clientHeight / run.size[1]);
  return [0, ...run.zooms.filter((level) => level > fit)];
}

let seen = "";
let shownCrop = "";
async function showPicture() {
  const wanted = crop();
  const size = zoom ? pixelSize() : 0;
  const answer = await ask("view", { ...wanted, seen: JSON.stringify(wanted) === shownCrop ? seen : "" });
  if (!answer.headers.has("X-Version")) return;
  [seen, shownCrop] = [answer.headers.get("X-Version"), JSON.stringify(wanted)];
  const old = picture.src;
  picture.src = byId("snapshot").href = URL.createObjectURL(await answer.blob());
  await picture.decode().finally(() => URL.revokeObjectURL(old));
  const { naturalWidth: width, naturalHeight: height } = picture;
  if (!size) stage.style.setProperty("--aspect", width / height);
  const scale = size || Math.min(stage.clientWidth / width, stage.clientHeight / height);
  Object.assign(frame.style, { width: `${width * scale}px`, height: `${height * scale}px` });
  frame.classList.toggle("zoomed", size > 0);
}

function showSplit(position) {
  Object.assign(byId("split"), { ariaValueNow: Math.round(100 * position) }).style.left = `${100 * position}%`;
}

function dragSplit(event) {
  const box = frame.getBoundingClientRect();
  const split = clamp((event.clientX - box.left) / box.width, 0, 1);
  showSplit(split);
  control({ split });
}

function dragPicture(event, last) {
  const moved = [event.clientX - last.clientX, event.clientY - last.clientY];
  centre = centre.map((at, axis) => at - moved[axis] / pixelSize() / run.size[axis]);
  control({});
}

frame.onpointerdown = (last) => {
  if (!run?.size || last.button) return;
  const holdsSplit = run.view === "split" && (!zoom || last.target === byId("split"));
  if (!holdsSplit && !zoom) return;
  frame.setPointerCapture(last.pointerId);
  frame.onpointermove = (event) => {
    (holdsSplit ? dragSplit : dragPicture)(event, last);
    last = event;
  };
};
frame.onpointerup = frame.onpointercancel = () => (frame.onpointermove = null);
frame.ondblclick = (event) => run?.size && setZoom(zoom ? 0 : (closerZooms().find((level) => level >= 4) ?? 0), event);

function tableRow([label, ...cells]) {
  const row = document.createElement("tr");
  row.append(element("th", label, cells.length ? {} : { colSpan: 3 }), ...cells.map((cell) => element("td", cell)));
  return row;
}

// Elements are kept while their list stays the same, so that a click or an open menu is not lost.
function fill(parent, values, make) {
  if (parent.dataset.values !== JSON.stringify(values)) parent.replaceChildren(...values.map(make));
  parent.dataset.values = JSON.stringify(values);
  return [...parent.children];
}

function showButtons(id, values, chosen, caption, choose) {
  const buttons = fill(byId(id), values, (value) => element("button", caption(value), { onclick: () => choose(value) }));
  buttons.forEach((button, index) => (button.ariaPressed = values[index] === chosen));
}

function showChoices() {
  showButtons("views", run.views, run.view, String, (view) => control({ view }));
  showButtons("zooms", [0, ...run.zooms], zoom, (level) => (level ? `${level}:1` : "fit"), setZoom);
  for (const button of byId("switches").children) button.ariaPressed = run.on[button.dataset.key];
}

function showSettings() {
  byId("watch-only").hidden = !run.watch_only;
  for (const id of ["pipeline", "strength", "bypass"]) byId(id).disabled = run.watch_only;
  fill(byId("pipeline"), run.pipelines, (name) => element("option", name, { value: name }));
  if (byId("pipeline").value !== run.pipeline) byId("pipeline").value = run.pipeline;
  Object.assign(byId("strength"), { max: Math.max(byId("strength").max, run.strength), value: run.strength });
  byId("strength-value").textContent = run.strength.toFixed(2);
  showSplit(run.split);
}

async function showStatus() {
  const asked = changes;
  run = await (await ask("status.json")).json();
  document.title = `streammorph - ${run.input}`;
  byId("input").textContent = run.input;
  if (run.rows.length) byId("state").textContent = `view: ${run.view}`;
  [byId("left").textContent, byId("right").textContent] = run.labels;
  if (byId("notice").textContent !== run.notice) byId("notice").textContent = run.notice;
  byId("split").hidden = run.view !== "split" || !run.size;
  byId("figures").replaceChildren(...run.rows.map(tableRow));
  byId("outputs").replaceChildren(...run.outputs.map(({ name, up }) => tableRow([name, up ? "up" : "down"])));
  showChoices();
  if (asked === changes && !sending) showSettings(); // or it would put back what the user has just moved
  await rest(200);
}

// Carries on when a run starts again at the same address. A hidden tab asks for nothing.
async function repeat(step) {
  for (;;) {
    try {
      await (document.hidden ? rest(250) : step());
    } catch {
      byId("state").textContent = "the run has ended, or cannot be reached";
      await rest(1000);
    }
  }
}

byId("pipeline").onchange = ({ target }) => control({ pipeline: target.value });
byId("strength").oninput = ({ target }) => {
  byId("strength-value").textContent = Number(target.value).toFixed(2);
  control({ strength: target.value });
};
for (const button of byId("switches").children) button.onclick = () => press(button.dataset.key);

addEventListener("keydown", (event) => {
  const name = KEY_NAMES[event.key] ?? event.key.toLowerCase();
  const ownKeys = { BUTTON: name === "space", INPUT: event.key.startsWith("Arrow"), SELECT: true };
  if (!run?.size || ownKeys[event.target.tagName] || event.ctrlKey || event.metaKey || event.altKey) return;
  if (name === "z") setZoom(closerZooms().find((level) => level > zoom) ?? 0);
  else if (Object.hasOwn(run.keys, name)) press(name);
  else return;
  event.preventDefault();
});

repeat(showPicture);
repeat(showStatus);

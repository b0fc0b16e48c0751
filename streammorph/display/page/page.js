"use strict";

const token = new URLSearchParams(location.search).get("token");
const KEY_NAMES = { " ": "space", ArrowLeft: "left", ArrowRight: "right" };
const buttons = new Map();
const byId = (id) => document.getElementById(id);
const rest = (ms) => new Promise((resume) => setTimeout(resume, ms));

function element(tag, text, properties = {}) {
  return Object.assign(document.createElement(tag), { textContent: text }, properties);
}

async function ask(path, query = {}, options = {}) {
  const answer = await fetch(`${path}?${new URLSearchParams(token ? { ...query, token } : query)}`, options);
  if (!answer.ok) throw new Error(await answer.text());
  return answer;
}

const press = (name) => ask("key", {}, { method: "POST", headers: { "X-Key": name } }).catch(() => {});

let seen = "";
async function showPicture() {
  const answer = await ask("frame.jpg", { seen });
  if (!answer.headers.has("X-Version")) return;
  seen = answer.headers.get("X-Version");
  const picture = byId("picture");
  const old = picture.src;
  picture.src = byId("snapshot").href = URL.createObjectURL(await answer.blob());
  await picture.decode().finally(() => URL.revokeObjectURL(old));
}

function tableRow([label, ...cells]) {
  const row = document.createElement("tr");
  row.append(element("th", label, cells.length ? {} : { colSpan: 3 }), ...cells.map((cell) => element("td", cell)));
  return row;
}

function button(name, meaning) {
  if (!buttons.has(name)) {
    buttons.set(name, byId("keys").appendChild(element("button", meaning, { onclick: () => press(name) })));
    buttons.get(name).append(element("kbd", name));
  }
  return buttons.get(name);
}

async function showStatus() {
  const status = await (await ask("status.json")).json();
  document.title = `streammorph - ${status.input}`;
  byId("input").textContent = status.input;
  if (status.rows.length) byId("state").textContent = `view: ${status.view}`;
  byId("figures").replaceChildren(...status.rows.map(tableRow));
  for (const [name, meaning] of Object.entries(status.keys)) {
    button(name, meaning).ariaPressed = status.on[name] ?? null;
  }
  await rest(250);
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

addEventListener("keydown", (event) => {
  const name = KEY_NAMES[event.key] ?? event.key.toLowerCase();
  const clicksButton = name === "space" && event.target instanceof HTMLButtonElement;
  if (!buttons.has(name) || clicksButton || event.ctrlKey || event.metaKey || event.altKey) return;
  event.preventDefault();
  press(name);
});

repeat(showPicture);
repeat(showStatus);

// The address bar, and asking Dash for a page.
import { element, toast } from "./dom.mjs";
import * as theme from "./theme.mjs";

const PREFIX = new URL("../../", import.meta.url);
const FIRST_RETRY_MS = 2000; // before a page is asked for again, doubled each time
const MAX_RETRY_MS = 8000;
const COMPILING_SECONDS = 60; // for which that message may stay; the page's arrival removes it

const pageLinks = () => [...document.querySelectorAll("header nav a")];
const leftBehind = new Map(); // each model's fields, for a return to it
const lastLinks = new Map(); // each page's, for a return to it
export const extras = { figure: "" }; // fields of the link that the server never sees
let retry;
export let asked = {}; // the fields of the newest request for a page
let restoreFocus = () => {};

export const url = (path) => new URL(path, PREFIX);

/** Returns a link to one of our pages, which opens without a reload. */
export function pageLink({ href, text, label }) {
  const link = element("a", { href: url(href), ariaLabel: label ?? null }, text);
  link.dataset.page = "";
  return link;
}

export function fieldsOf({ search, hash }) {
  const pairs = [...new URLSearchParams(search), ...new URLSearchParams(hash.slice(1))];
  return Object.fromEntries(pairs);
}

function pageOf({ pathname }) {
  const bare = (path) => path.replace(/\/$/, "");
  return pageLinks().find((link) => bare(link.pathname) === bare(pathname))?.dataset.page ?? "compare";
}

/** Asks Dash for a page. It gives no word of a failed callback, so the request repeats until a page arrives. */
export function open(page, fields, attempt = 0) {
  clearTimeout(retry);
  asked = fields;
  if (fields.source && !attempt) toast("Compiling the model…", COMPILING_SECONDS);
  if (attempt > 1) toast("The server has not answered yet. Still trying…");
  document.body.classList.add("opening");
  window.dash_clientside.set_props("request", { data: { page, fields, at: Date.now() } });
  retry = setTimeout(() => open(page, fields, attempt + 1), Math.min(FIRST_RETRY_MS * 2 ** attempt, MAX_RETRY_MS));
}

export function arrived({ name }) {
  clearTimeout(retry);
  toast("");
  document.body.classList.remove("opening");
  for (const link of pageLinks()) {
    link.ariaCurrent = link.dataset.page === name ? "page" : null;
    if (link.ariaCurrent) document.title = `${link.textContent} · Spikestep`;
  }
  restoreFocus();
  restoreFocus = () => {};
}

/** Opens the same page with other controls, leaving the focus and the open sections as they were. */
export function reopenWith(session, fields) {
  const { id, dataset } = document.activeElement;
  const opened = [...document.querySelectorAll(".controls details[open]")].map((node) => node.className);
  restoreFocus = () => {
    for (const node of document.querySelectorAll(".controls details")) node.open ||= opened.includes(node.className);
    const again = dataset.action && document.querySelector(`[data-action=${dataset.action}]`);
    (again || document.getElementById(id))?.focus();
  };
  open(session.name, fields);
}

/** Returns the fields whose names pass the test. */
const only = (test, fields) => Object.fromEntries(Object.entries(fields).filter(([name]) => test(name)));

/** Returns whether a field's name fits a pattern, in which a last * stands for any ending. */
const fits = (name, pattern) => (pattern.endsWith("*") ? name.startsWith(pattern.slice(0, -1)) : name === pattern);

/** Returns the fields that outlast an event, such as "reset". Each setting says so itself, on the server. */
export const outlasting = ({ outlasts, form }, event) => only((name) => outlasts[name]?.includes(event), form.fields);

/** Returns the tag that a choice shares with similar choices, if it has one. */
function similarTo(field, choice) {
  const options = document.getElementById(`field-${field}`)?.options ?? [];
  return [...options].find(({ value }) => value === choice)?.dataset.similar;
}

/** Remembers the fields of the choice that is being left, and returns those that go along to any other. */
function leave(session, field) {
  const { fields } = session.form;
  const going = outlasting(session, "model");
  const similar = similarTo(field, fields[field]);
  leftBehind.set(
    `${session.name} ${fields[field]}`,
    only((name) => !(name in going), fields),
  );
  if (similar) leftBehind.set(`${session.name} ${similar}`, outlasting(session, "similar"));
  // Methods that nobody chose make way for those that suit the next model.
  const isUsual = fields.methods === document.querySelector("[data-usual-methods]")?.dataset.usualMethods;
  return only((name) => !(isUsual && name === "methods"), going);
}

/**
 * Opens the page again, after a choice that changes which controls it has.
 * Similar choices, such as the full and the reduced neuron, share their step and stimulus.
 */
export function reopen(session, { name: field, dataset }, value) {
  if (dataset.reopens !== "all") {
    const renewed = dataset.renews?.split(",").filter((name) => session.form.hasDefault(name)) ?? [];
    const dropped = [...dataset.reopens.split(","), ...renewed];
    const kept = only((name) => !dropped.some((pattern) => fits(name, pattern)), session.form.fields);
    if (dataset.renews) markForBack(); // another cell, as another model, can be undone
    return reopenWith(session, { ...kept, [field]: value });
  }
  const before = leftBehind.get(`${session.name} ${value}`);
  if (value === "custom" && !before) {
    session.form.assign({}); // puts the choice back, until the editor has a model that runs
    return session.editor.open();
  }
  const going = leave(session, field);
  markForBack();
  const fromSimilar = leftBehind.get(`${session.name} ${similarTo(field, value)}`);
  reopenWith(session, { ...before, ...fromSimilar, ...going, [field]: value });
}

/** Opens a user's model: on this page if it has a choice of models, and otherwise on Compare. */
export function openModel(session, fields) {
  if (!session?.form.fields.model) return go(`.#${new URLSearchParams(fields)}`);
  markForBack();
  reopenWith(session, { ...leave(session, "model"), ...fields });
}

/** The next link is recorded in a new entry of the history, so that Back returns to this one. */
const markForBack = () => history.pushState(null, "", location.href);

/** Returns the full address of a page's link, in a view. */
export function address(page, link, view = theme.view()) {
  const target = new URL(link, pageLinks().find((node) => node.dataset.page === page).href);
  for (const [name, value] of Object.entries({ ...extras, view })) {
    if (value) target.search += `&${name}=${encodeURIComponent(value)}`;
  }
  return target.href;
}

/** Puts a page's link in the address bar, without a new entry in the history. */
export function record(page, link) {
  const target = address(page, link);
  lastLinks.set(page, link);
  if (target !== location.href && pageOf(location) === page) history.replaceState(null, "", target);
}

/** Opens the page that the address bar names. */
function openAddress() {
  const { view, figure = "", ...fields } = fieldsOf(location);
  extras.figure = figure;
  theme.setView(view);
  open(pageOf(location), fields);
}

export function go(target) {
  if (theme.view() === "embed") {
    window.open(target, "_blank", "noopener");
    return;
  }
  const next = new URL(target, PREFIX);
  if (theme.view()) next.search += `${next.search ? "&" : ""}view=${theme.view()}`;
  history.pushState(null, "", next);
  window.scrollTo(0, 0);
  openAddress();
}

/** Returns where a link leads. It may hand this page's experiment over, or return to a page as it was left. */
function destinationOf(link, session) {
  const { page } = link.dataset;
  const handover = session?.board.frame?.handover?.[page];
  if (link.closest("header") && page !== session?.name) {
    // A lesson hands its experiment over only by its own button.
    if (handover && session.name !== "paper") return handover;
    if (lastLinks.has(page)) return lastLinks.get(page);
  }
  if (handover && "handover" in link.dataset) return handover;
  return link.href;
}

export function start(session) {
  window.addEventListener("popstate", openAddress);
  document.addEventListener("click", ({ target }) => {
    const name = target.closest("[data-model][aria-pressed=false]")?.dataset.model;
    if (name) reopen(session(), document.getElementById("field-model"), name);
  });
  document.addEventListener("click", (event) => {
    const link = event.target.closest("a[data-page]");
    if (!link || event.button || event.ctrlKey || event.metaKey || event.shiftKey) return;
    event.preventDefault();
    go(new URL(destinationOf(link, session()), link.href));
  });
  openAddress();
}

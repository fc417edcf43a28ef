// What the buttons with data-action and data-export do.
import { element, pinToast, save, setText, toast } from "./dom.mjs";
import * as navigation from "./navigation.mjs";
import { asOnScreen, pngOf, svgOf } from "./picture.mjs";
import { offerPlainFigure } from "./plain-dialog.mjs";
import { fetchFile } from "./requests.mjs";
import { showCode } from "./students.mjs";
import * as theme from "./theme.mjs";

const PICTURES = { svg: svgOf, png: pngOf };

const PROGRAMS = { script: "py", python: "py", c: "c" };

const ACTIONS = {
  copy: (session) => copy(shareable(session), "Link copied."),
  embed: (session) => {
    const frame = element("iframe", { src: shareable(session, "embed"), title: "Spikestep", width: "100%", height: 720 });
    return copy(frame.outerHTML, "Embed code copied. Paste it into your course page.");
  },
  present: (session) => {
    theme.setView(theme.view() === "present" ? "" : "present");
    session.settle();
  },
  students: (session) => showCode(shareable(session, "")),
  methods: (session, button) => (button.ariaExpanded = button.ariaExpanded !== "true"),
  theme: theme.toggle,
  edit: (session) => session.editor.open(),
  play: (session) => session.player.toggle(),
  stop: (session, button) => (button.closest("[data-state=stopped]") ? session.feed.resume() : session.feed.stop()),
  dismiss: (session, button) => (button.closest(".notices").hidden = true),
  reset: (session) => navigation.reopenWith(session, navigation.outlasting(session, "reset")),
};

export class Toolbar {
  constructor(session) {
    const menu = document.querySelector(".menu");
    document.addEventListener("click", ({ target }) => {
      const button = target.closest("[data-action], [data-export]");
      if (button || !menu.contains(target)) menu.open = false;
      if (!target.closest(".methods, [data-action=methods]")) closeMethods();
      if (!button || !session()) return;
      if (button.dataset.export) download(session(), button.dataset.export);
      else ACTIONS[button.dataset.action]?.(session(), button);
    });
    document.addEventListener("keydown", (event) => {
      if (event.target.closest("dialog")) return;
      turnLesson(event);
      if (event.key !== "Escape" || closeMethods()) return;
      if (menu.open) menu.querySelector("summary").focus();
      else if (theme.view() === "present") ACTIONS.present(session());
      menu.open = false;
    });
  }

  offer(files) {
    for (const button of document.querySelectorAll("[data-export]")) {
      button.hidden = !([...Object.keys(PICTURES), "plain", ...files].includes(button.dataset.export));
    }
  }
}

/** Says whether the list was open. */
function closeMethods() {
  const opener = document.querySelector("[data-action=methods][aria-expanded=true]");
  if (opener) opener.ariaExpanded = false;
  return Boolean(opener);
}

/** A presenter's clicker sends the page keys, and they must work wherever the focus is. */
function turnLesson(event) {
  const arrows = event.target.closest("input:not([type=checkbox]), select, .formulas, .table") ? {} : { ArrowLeft: "prev", ArrowRight: "next" };
  const way = { ...arrows, PageUp: "prev", PageDown: "next" }[event.key];
  if (!way || theme.view() !== "present" || event.altKey || event.metaKey || !document.querySelector(".turn")) return;
  event.preventDefault();
  document.querySelector(`.turn [rel=${way}]`)?.click();
}

const shareable = (session, view) =>
  navigation.address(session.name, session.link ?? `#${new URLSearchParams(session.form.fields)}`, view);

async function copy(text, confirmation) {
  try {
    await navigator.clipboard.writeText(text);
  } catch {
    // A lab's server is often plain HTTP, where browsers offer no clipboard API.
    const [focused, box] = [document.activeElement, element("textarea", { value: text, className: "unseen" })];
    document.body.append(box);
    box.select();
    const copied = document.execCommand("copy");
    box.remove();
    focused.focus();
    if (!copied) return void prompt("Copy this:", text);
  }
  toast(confirmation);
}

async function download(session, kind) {
  const { name, board, link } = session;
  if (!board.frame) return toast("There is nothing to export yet.");
  if (kind === "plain" && !board.frame.panels.length) return toast("This page has no plots. Export its table instead.");
  if (kind === "plain") return board.flush().then(() => offerPlainFigure(session));
  const line = pinToast("Preparing the file…");
  try {
    await board.flush();
    const file = kind in PICTURES ? await PICTURES[kind](await asOnScreen(board.figure)) : await fetched(name, kind, link, line);
    const fileName = kind in PICTURES ? `spikestep-${name}.${kind}` : `spikestep-${name}-${kind}.${PROGRAMS[kind] ?? "csv"}`;
    save(file, fileName);
  } catch (error) {
    if (line.isConnected) toast(`The export failed. ${error.cause ?? "Check the connection to the server, and try again."}`, 8);
  }
  line.remove();
}

/** The file for the picture on screen, even if the controls now hold something invalid. */
function fetched(page, kind, link, line) {
  const controller = new AbortController();
  const share = element("span", { ariaHidden: true }); // a screen reader would speak every step
  const onclick = () => {
    controller.abort();
    line.remove();
    toast("Export stopped. Nothing was saved.");
  };
  line.append(share, element("button", { type: "button", onclick }, "Stop"));
  const report = (done) => setText(share, done === undefined ? "The server is busy." : `${Math.round(100 * done)}%`);
  return fetchFile(navigation.url(`api/${page}/${kind}`), navigation.fieldsOf(navigation.url(link)), controller, report);
}

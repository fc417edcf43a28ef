// What the buttons with data-action and data-export do.
import { element, pinToast, save, setText, toast } from "./dom.mjs";
import * as navigation from "./navigation.mjs";
import { asOnScreen, pngOf, svgOf } from "./picture.mjs";
import { offerPlainFigure } from "./plain-dialog.mjs";
import { fetchFile } from "./requests.mjs";
import { showCode } from "./students.mjs";
import * as theme from "./theme.mjs";

const PICTURES = { svg: svgOf, png: pngOf };

const PROGRAM_ENDINGS = { script: "py", python: "py", c: "c" }; // any other file from the server is CSV
const FAILURE_SECONDS = 8; // for which that message stays

const ACTIONS = {
  copy: (session) => copy(shareable(session), "Link copied."),
  embed: (session) => {
    const frame = element("iframe", {
      src: shareable(session, "embed"),
      title: "Spikestep",
      width: "100%",
      height: 720,
    });
    return copy(frame.outerHTML, "Embed code copied. Paste it into your course page.");
  },
  present: (session) => {
    theme.setView(theme.view() === "present" ? "" : "present");
    session.settle();
  },
  students: (session) => showCode(shareable(session, "")),
  methods: (session, button) => {
    button.ariaExpanded = button.ariaExpanded !== "true";
  },
  theme: theme.toggle,
  edit: (session) => session.editor.open(),
  play: (session) => session.player.toggle(),
  stop: (session, button) => {
    if (button.closest("[data-state=stopped]")) session.feed.resume();
    else session.feed.stop();
  },
  dismiss: (session, button) => {
    button.closest(".notices").hidden = true;
  },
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

  /** Shows the export buttons for pictures, and for the kinds of files that this page has. */
  offer(files) {
    const offered = [...Object.keys(PICTURES), "plain", ...files];
    for (const button of document.querySelectorAll("[data-export]")) {
      button.hidden = !offered.includes(button.dataset.export);
    }
  }
}

/** Closes the list of methods, and returns whether it was open. */
function closeMethods() {
  const opener = document.querySelector("[data-action=methods][aria-expanded=true]");
  if (opener) opener.ariaExpanded = false;
  return Boolean(opener);
}

/** Turns to the next or previous lesson. A presenter's clicker sends the page keys, so they work in any focus. */
function turnLesson(event) {
  const focusUsesArrows = event.target.closest("input:not([type=checkbox]), select, .formulas, .table");
  const arrows = focusUsesArrows ? {} : { ArrowLeft: "prev", ArrowRight: "next" };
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
    const focused = document.activeElement;
    const box = element("textarea", { value: text, className: "unseen" });
    document.body.append(box);
    box.select();
    const copied = document.execCommand("copy");
    box.remove();
    focused.focus();
    if (!copied) {
      prompt("Copy this:", text);
      return;
    }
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
    if (kind in PICTURES) {
      const picture = await asOnScreen(board.figure);
      save(await PICTURES[kind](picture), `spikestep-${name}.${kind}`);
    } else {
      const file = await fetched(name, kind, link, line);
      save(file, `spikestep-${name}-${kind}.${PROGRAM_ENDINGS[kind] ?? "csv"}`);
    }
  } catch (error) {
    const wasStopped = !line.isConnected;
    const cause = error.cause ?? "Check the connection to the server, and try again.";
    if (!wasStopped) toast(`The export failed. ${cause}`, FAILURE_SECONDS);
  }
  line.remove();
}

/** Returns the file for the picture on screen, even if the controls now hold something invalid. */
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
  return fetchFile(
    navigation.url(`api/${page}/${kind}`),
    navigation.fieldsOf(navigation.url(link)),
    controller,
    report,
  );
}

// The dialog of layouts/components/editor.py. The page stays until the server has accepted the model.
import { element, setText } from "./dom.mjs";
import { Gatherer } from "./files.mjs";
import * as navigation from "./navigation.mjs";
import { post } from "./requests.mjs";
import { kindsOf, packed, placeIn, unpacked } from "./source.mjs";

const MISSING = /\b(is|are) missing\. Give /; // see solvers/formats/source.py
const UNREADABLE = "These files cannot be read. Check that they are still there, and give them again.";
const SILENT = "The server is not answering. Your text is safe; try again.";
const ROWS_ABOVE_PROBLEM = 3; // that stay in view when the editor scrolls to a problem

export class Editor {
  #session;
  #dialog = document.getElementById("editor");
  #text = this.#part("textarea");
  #gatherer = new Gatherer(JSON.parse(this.#dialog.dataset.files));
  #running = ""; // the text of the model on the page
  #given = { files: [], entry: "" }; // kept until the model runs, since an added file may name one of them
  #lineCount = 0;
  #attempt = 0;

  constructor(session) {
    this.#session = session;
    this.#part(".run").onclick = () => this.#run();
    this.#part(".close").onclick = () => this.#dialog.close();
    this.#part(".revert").onclick = () => this.#fill(this.#running);
    for (const name of ["browse", "folder", "add"]) {
      const picker = this.#part(`input[data-for=${name}]`);
      picker.webkitdirectory = name === "folder";
      this.#part(`.${name}`).onclick = () => picker.click();
      picker.onchange = () => {
        if (picker.files.length) this.#take(this.#gatherer.picked(picker.files), name === "add");
        picker.value = "";
      };
    }
    this.#dialog.onclose = () => {
      if (!this.#dialog.open) this.#begin();
    };
    this.#text.oninput = () => this.#refresh();
    this.#text.onscroll = () => {
      this.#part("pre").scrollTop = this.#text.scrollTop;
    };
    this.#text.onkeydown = ({ key, ctrlKey, metaKey }) => {
      if (key === "Enter" && (ctrlKey || metaKey)) this.#run();
    };
    for (const type of ["dragover", "drop"]) {
      window.addEventListener(type, (event) => {
        if (!event.dataTransfer.types.includes("Files")) return;
        event.preventDefault();
        if (type === "drop") this.#take(this.#gatherer.dropped(event.dataTransfer));
      });
    }
  }

  /** Takes the model's text from a page that has just opened. Edits that were never run stay as they are. */
  async arrived({ root, fields }, asked) {
    const wasEdited = this.#text.value !== this.#running;
    this.#running = root.querySelector("[data-ode]")?.dataset.ode ?? this.#running;
    if (!wasEdited) this.#fill(this.#running);
    if (!asked.source || fields.source) return;
    // The server refused the link's model, so its text is put here to be mended.
    const refused = await unpacked(asked.source, this.#dialog.dataset.mostBytes).catch(() => "");
    if (refused) this.#fill(refused);
  }

  open() {
    if (!this.#dialog.open) this.#dialog.showModal();
  }

  #part(selector) {
    return this.#dialog.querySelector(selector);
  }

  #fill(text) {
    this.#text.value = text;
    this.#text.setSelectionRange(0, 0);
    this.#complain("");
    this.#offer([]);
    this.#refresh();
  }

  #refresh() {
    const text = this.#text.value;
    const lineCount = text.split("\n").length;
    if (lineCount !== this.#lineCount) {
      const lineNumbers = Array.from({ length: lineCount }, (_, i) => i + 1);
      setText(this.#part("pre"), `${lineNumbers.join("\n")}\n\n\n`);
      this.#lineCount = lineCount;
    }
    const kinds = kindsOf(text);
    for (const hint of this.#dialog.querySelectorAll("[data-kind]")) hint.hidden = !kinds.includes(hint.dataset.kind);
    this.#part(".revert").hidden = text === this.#running;
  }

  /** Outdates whatever is under way, and returns a test of whether this is still the newest attempt. */
  #begin(stage) {
    this.#attempt += 1;
    const attempt = this.#attempt;
    this.#showStage(stage);
    return () => attempt === this.#attempt;
  }

  #showStage(stage = "") {
    this.#part(".loading").hidden = !stage;
    setText(this.#part(".loading span"), stage);
  }

  /** Loads the files that were `found`. A drop adds to the editor's model if it may hold a file that is missing. */
  async #take(found, adds) {
    const wasOpen = this.#dialog.open;
    const problem = this.#part("#editor-problem").textContent;
    this.open();
    const isNewest = this.#begin("Reading the files…");
    const files = await Promise.resolve(found).catch((error) => error);
    if (!isNewest()) return;
    if (files instanceof Error) return this.#fail(files, UNREADABLE);
    const mayBeMissing = ([path]) => isNamedIn(problem, path) || (wasOpen && isLoneZip(path));
    adds ??= MISSING.test(problem) && files.some(mayBeMissing);
    const before = adds ? this.#given : { files: [], entry: "" };
    const byPath = new Map([...before.files, ...files]); // a new file replaces an old one of the same path
    await this.#load([...byPath], before.entry, adds ? this.#text.value : "");
  }

  async #load(files, entry, text) {
    const isNewest = this.#begin("Reading and compiling the model…");
    const { sent, note, error } = await this.#gatherer.encoded(files).catch((error) => ({ error }));
    if (!isNewest()) return;
    if (error) return this.#fail(error, UNREADABLE);
    const answer = await ask("api/files", { files: sent, entry, text });
    if (!isNewest()) return;
    if (answer.error) return this.#fail(answer.error, SILENT, note);
    this.#showStage();
    if (answer.choices) {
      this.#complain("");
      return this.#offer(answer.choices, (path) => this.#load(files, path, ""));
    }
    this.#given = { files, entry: answer.entry };
    this.#fill(answer.text);
    if (!answer.problem) await this.#run("Finding its spikes and a first step…", false);
    else if (MISSING.test(answer.problem)) this.#complain(`${answer.problem} ${note}`.trim());
    else this.#complain(answer.problem.trim());
  }

  /** Shows a button for each of the files that could be the model. */
  #offer(paths, choose) {
    const buttons = paths.map((path) => element("button", { type: "button", onclick: () => choose(path) }, path));
    this.#part(".entries div").replaceChildren(...buttons);
    this.#part(".entries").hidden = !paths.length;
    buttons[0]?.focus();
  }

  /** Opens the editor's text as the page's model. An edit keeps the step and the roles, and a new file does not. */
  async #run(stage = "Compiling…", isEdit = !this.#given.files.length) {
    const isNewest = this.#begin(stage);
    const session = this.#session();
    const text = this.#text.value;
    const kept = isEdit && session?.form.fields.source ? navigation.outlasting(session, "edit") : {};
    const fields = { ...kept, model: "custom", source: await packed(text) };
    this.#complain("");
    const answer = await ask("api/model", fields);
    if (!isNewest()) return;
    if (answer.error) return this.#fail(answer.error, SILENT);
    this.#running = text;
    this.#given = { files: [], entry: "" };
    this.#dialog.close();
    navigation.openModel(session, answer.fields);
  }

  #fail({ cause }, otherwise, note = "") {
    this.#showStage();
    this.#complain(`${cause ?? otherwise} ${note}`.trim());
  }

  /** Shows a problem, and selects the place in the text that it names, if any. */
  #complain(message) {
    setText(this.#part("#editor-problem"), message);
    this.#part(".add").hidden = !MISSING.test(message);
    const text = this.#text;
    const place = placeIn(text.value, message);
    if (!place) return;
    text.focus();
    text.setSelectionRange(place.start, place.end);
    text.scrollTop = (place.row - ROWS_ABOVE_PROBLEM) * parseFloat(getComputedStyle(text).lineHeight);
  }
}

/** Returns whether a message quotes this file's name, alone or at the end of a path. */
function isNamedIn(message, path) {
  const name = path.split("/").pop().toLowerCase();
  return ["'", "/", "\\"].some((before) => message.toLowerCase().includes(`${before}${name}'`));
}

const isLoneZip = (path) => /^[^/]*\.zip$/i.test(path);

/** Returns the server's answer, or { error }. */
async function ask(path, body) {
  try {
    const response = await post(navigation.url(path), body);
    return await response.json();
  } catch (error) {
    return { error };
  }
}

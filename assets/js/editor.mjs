// The dialog of layouts/components/editor.py. The page stays until the server has accepted the model.
import { element, setText } from "./dom.mjs";
import { Gatherer } from "./files.mjs";
import * as navigation from "./navigation.mjs";
import { post } from "./requests.mjs";
import { kindsOf, packed, placeIn, unpacked } from "./source.mjs";

const MISSING = /\b(is|are) missing\. Give /; // see solvers/formats/source.py
const UNREADABLE = "These files cannot be read. Check that they are still there, and give them again.";
const SILENT = "The server is not answering. Your text is safe; try again.";

export class Editor {
  #session;
  #dialog = document.getElementById("editor");
  #text = this.#part("textarea");
  #gatherer = new Gatherer(JSON.parse(this.#dialog.dataset.files));
  #running = ""; // the text of the model on the page
  #given = { files: [], entry: "" }; // kept until the model runs, since an added file may name one of them
  #lines = 0;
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
    this.#dialog.onclose = () => this.#dialog.open || this.#begin();
    this.#text.oninput = () => this.#refresh();
    this.#text.onscroll = () => (this.#part("pre").scrollTop = this.#text.scrollTop);
    this.#text.onkeydown = ({ key, ctrlKey, metaKey }) => void (key === "Enter" && (ctrlKey || metaKey) && this.#run());
    for (const type of ["dragover", "drop"]) {
      window.addEventListener(type, (event) => {
        if (!event.dataTransfer.types.includes("Files")) return;
        event.preventDefault();
        if (type === "drop") this.#take(this.#gatherer.dropped(event.dataTransfer));
      });
    }
  }

  /** Edits that were never run outlast a change of page or of model. */
  async arrived({ root, fields }, asked) {
    const [wasEdited, text] = [this.#text.value !== this.#running, root.querySelector("[data-ode]")?.dataset.ode];
    this.#running = text ?? this.#running;
    if (!wasEdited) this.#fill(this.#running);
    if (!asked.source || fields.source) return;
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
    const [lines, kinds] = [text.split("\n").length, kindsOf(text)];
    if (lines !== this.#lines) setText(this.#part("pre"), Array.from({ length: lines }, (_, i) => i + 1).join("\n") + "\n\n\n");
    this.#lines = lines;
    for (const hint of this.#dialog.querySelectorAll("[data-kind]")) hint.hidden = !kinds.includes(hint.dataset.kind);
    this.#part(".revert").hidden = text === this.#running;
  }

  /** Outdates whatever is under way. Gives a test of whether this is still the newest attempt. */
  #begin(stage) {
    const attempt = ++this.#attempt;
    this.#showStage(stage);
    return () => attempt === this.#attempt;
  }

  #showStage(stage = "") {
    this.#part(".loading").hidden = !stage;
    setText(this.#part(".loading span"), stage);
  }

  /** A drop adds to the model in the editor if it may hold a file that is missing there. */
  async #take(found, adds) {
    const [wasOpen, problem] = [this.#dialog.open, this.#part("#editor-problem").textContent];
    this.open();
    const isNewest = this.#begin("Reading the files…");
    const files = await Promise.resolve(found).catch((error) => error);
    if (!isNewest()) return;
    if (files instanceof Error) return this.#fail(files, UNREADABLE);
    const isWanted = ([path]) => {
      const name = path.split("/").pop().toLowerCase();
      return [..."'/\\"].some((mark) => problem.toLowerCase().includes(`${mark}${name}'`)) || (wasOpen && /^[^/]*\.zip$/i.test(path));
    };
    adds ??= MISSING.test(problem) && files.some(isWanted);
    const { files: before, entry } = adds ? this.#given : { files: [], entry: "" };
    await this.#load([...new Map([...before, ...files])], entry, adds ? this.#text.value : "");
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
    if (answer.problem) this.#complain(`${answer.problem} ${MISSING.test(answer.problem) ? note : ""}`.trim());
    else await this.#run("Finding its spikes and a first step…", false);
  }

  #offer(paths, choose) {
    const buttons = paths.map((path) => element("button", { type: "button", onclick: () => choose(path) }, path));
    this.#part(".entries div").replaceChildren(...buttons);
    this.#part(".entries").hidden = !paths.length;
    buttons[0]?.focus();
  }

  /** An edit keeps the step and the roles; a new file starts afresh. */
  async #run(stage = "Compiling…", isEdit = !this.#given.files.length) {
    const [isNewest, session, text] = [this.#begin(stage), this.#session(), this.#text.value];
    const kept = isEdit && session?.form.fields.source && navigation.outlasting(session, "edit");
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

  /** A message that names a line also selects that place. */
  #complain(message) {
    setText(this.#part("#editor-problem"), message);
    this.#part(".add").hidden = !MISSING.test(message);
    const text = this.#text;
    const place = placeIn(text.value, message);
    if (!place) return;
    text.focus();
    text.setSelectionRange(place.start, place.end);
    text.scrollTop = (place.row - 3) * parseFloat(getComputedStyle(text).lineHeight);
  }
}

const ask = (path, body) => post(navigation.url(path), body).then((response) => response.json()).catch((error) => ({ error }));

// The dialog of layouts/components/editor.py. The page stays until the server has accepted the model.
import { setText } from "./dom.mjs";
import * as navigation from "./navigation.mjs";
import { post } from "./requests.mjs";

export class Editor {
  #session;
  #dialog = document.getElementById("editor");
  #text = this.#part("textarea");
  #running = ""; // the text of the model on the page
  #attempt = 0;

  constructor(session) {
    this.#session = session;
    const picker = this.#part("input");
    this.#part(".run").onclick = () => this.#run(true);
    this.#part(".close").onclick = () => this.#dialog.close();
    this.#part(".browse").onclick = () => picker.click();
    this.#part(".revert").onclick = () => this.#fill(this.#running);
    picker.onchange = () => this.#load(picker.files[0]).finally(() => (picker.value = ""));
    this.#dialog.onclose = () => this.#dialog.open || this.#showBusy(!++this.#attempt);
    this.#text.oninput = () => this.#refresh();
    this.#text.onscroll = () => (this.#part("pre").scrollTop = this.#text.scrollTop);
    this.#text.onkeydown = ({ key, ctrlKey, metaKey }) => void (key === "Enter" && (ctrlKey || metaKey) && this.#run(true));
    for (const type of ["dragover", "drop"]) {
      window.addEventListener(type, (event) => {
        if (!event.dataTransfer.types.includes("Files")) return;
        event.preventDefault();
        if (type === "drop") this.#load(event.dataTransfer.files[0]);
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
    this.#refresh();
  }

  #refresh() {
    setText(this.#part("pre"), this.#text.value.split("\n").map((_, i) => i + 1).join("\n") + "\n\n\n");
    this.#part(".revert").hidden = this.#text.value === this.#running;
  }

  #showBusy(busy) {
    this.#part("label").hidden = !busy;
  }

  async #load(file) {
    if (!file) return;
    this.open();
    const most = Number(this.#dialog.dataset.mostBytes);
    if (file.size > most) return this.#complain(`This file is larger than the limit of ${most.toLocaleString("en")} bytes.`);
    const text = await file.arrayBuffer().then(decoded, () => "\0");
    if (text.includes("\0")) return this.#complain("This is not a text file. Give an XPPAUT .ode file.");
    this.#fill(text);
    await this.#run(false);
  }

  /** An edit keeps the step and the roles; a new file starts afresh. */
  async #run(isEdit) {
    const [attempt, session, text] = [++this.#attempt, this.#session(), this.#text.value];
    const kept = isEdit && session?.form.fields.source && navigation.outlasting(session, "edit");
    const fields = { ...kept, model: "custom", source: await packed(text) };
    this.#complain("");
    this.#showBusy(true);
    const answer = await post(navigation.url("api/model"), fields).then((response) => response.json(), (error) => ({ error }));
    if (attempt !== this.#attempt) return;
    this.#showBusy(false);
    if (answer.error) return this.#complain(answer.error.cause ?? "The server is not answering. Your text is safe; try again.");
    this.#running = text;
    this.#dialog.close();
    navigation.openModel(session, answer.fields);
  }

  /** A message that names a line and a column also selects that place. */
  #complain(message) {
    setText(this.#part("#editor-problem"), message);
    const [, line, column] = message.match(/^Line (\d+), column (\d+)/) ?? [];
    if (!line) return;
    const text = this.#text;
    const start = text.value.split("\n").slice(0, line - 1).reduce((sum, row) => sum + row.length + 1, column - 1);
    text.focus();
    text.setSelectionRange(start, start + (text.value.slice(start).match(/^\w+/)?.[0].length ?? 1));
    text.scrollTop = (line - 4) * parseFloat(getComputedStyle(text).lineHeight);
  }
}

/** The rules of solvers/formats/text.py, since a refused file too must appear in the editor. */
function decoded(buffer) {
  const bytes = new Uint8Array(buffer);
  const zeros = [0, 1].map((side) => bytes.filter((byte, i) => !byte && i % 2 === side).length);
  if (zeros[0] + zeros[1] > bytes.length / 4) return new TextDecoder(zeros[1] > zeros[0] ? "utf-16le" : "utf-16be").decode(bytes);
  try {
    return new TextDecoder("utf-8", { fatal: true }).decode(bytes);
  } catch {
    return new TextDecoder("windows-1252").decode(bytes);
  }
}

async function packed(text) {
  const stream = new Blob([text]).stream().pipeThrough(new CompressionStream("deflate"));
  const bytes = new Uint8Array(await new Response(stream).arrayBuffer());
  return btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join("")).replaceAll("+", "-").replaceAll("/", "_");
}

async function unpacked(source, most) {
  const bytes = Uint8Array.from(atob(source.replaceAll("-", "+").replaceAll("_", "/")), (c) => c.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  const reader = stream.pipeThrough(new TextDecoderStream()).getReader();
  let text = "";
  for (let part; text.length < most && !(part = await reader.read()).done; ) text += part.value;
  return text;
}

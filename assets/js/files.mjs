// What a user dropped or picked, as pairs of a path and a File. The server decides what is a model.
const MAX_NAMED = 3; // of the files that were left out, in a message
const BASE64_CHUNK = 8192; // bytes; a call takes only so many arguments

/** `rules` come from solvers/formats/gathering.py. Junk is left out here only to save sending it. */
export class Gatherer {
  #rules;

  constructor(rules) {
    this.#rules = rules;
  }

  picked(files) {
    return [...files]
      .map((file) => [file.webkitRelativePath || file.name, file])
      .filter(([path]) => !this.#isJunk(path));
  }

  /** Returns the dropped files, folders' contents included. Call it during the drop: its list is then emptied. */
  async dropped({ items }) {
    const roots = [...items]
      .filter(({ kind }) => kind === "file")
      .map((item) => [item.webkitGetAsEntry(), item.getAsFile()]);
    const found = [];
    for (const [entry, file] of roots) {
      if (entry?.isDirectory) await this.#walk(entry, entry.name, found);
      else if (file) found.push(...this.picked([file]));
    }
    return found;
  }

  async #walk(folder, place, found) {
    const reader = folder.createReader();
    while (true) {
      const batch = await new Promise((resolve, reject) => reader.readEntries(resolve, reject));
      if (!batch.length) return;
      for (const entry of batch) {
        const path = `${place}/${entry.name}`;
        if (this.#isJunk(path)) continue;
        if (entry.isDirectory) {
          await this.#walk(entry, path, found);
        } else {
          const file = await new Promise((resolve, reject) => entry.file(resolve, reject));
          found.push([path, file]);
          this.#checkCount(found.length);
        }
      }
    }
  }

  #isJunk(path) {
    const { folders, endings } = this.#rules;
    const isHidden = (part) => part.startsWith(".") || folders.includes(part);
    const ending = path.match(/\.(\w+)$/)?.[1].toLowerCase();
    return path.split("/").some(isHidden) || endings.includes(ending);
  }

  #checkCount(count) {
    const most = this.#rules.mostFiles;
    if (count > most)
      throw refusal(
        `There are more than the limit of ${most.toLocaleString("en")} files. Give only the model's files.`,
      );
  }

  /**
   * Returns the files to send, in base64, and a note on any that were left out.
   * A folder often holds a run's results, so its largest files are left out until the rest fit.
   */
  async encoded(files) {
    this.#checkCount(files.length);
    const { mostBytes } = this.#rules;
    const sent = [];
    const leftOut = [];
    let room = mostBytes;
    for (const [path, file] of [...files].sort(([, a], [, b]) => a.size - b.size)) {
      room -= file.size;
      if (room < 0) leftOut.push(path);
      else sent.push([path, base64(new Uint8Array(await file.arrayBuffer()))]);
    }
    if (!leftOut.length) return { sent, note: "" };
    const note =
      `The files together are larger than the limit of ${mostBytes.toLocaleString("en")} bytes, ` +
      `which leaves out ${listed(leftOut)}. Give only the model's files.`;
    if (!sent.length) throw refusal(note);
    return { sent, note };
  }
}

function listed(paths) {
  const named = paths
    .slice(0, MAX_NAMED)
    .map((path) => `'${path}'`)
    .join(", ");
  return paths.length > MAX_NAMED ? `${named} and ${paths.length - MAX_NAMED} more` : named;
}

const refusal = (cause) => new Error("refused", { cause });

export function base64(bytes) {
  const parts = [];
  for (let start = 0; start < bytes.length; start += BASE64_CHUNK) {
    parts.push(String.fromCharCode(...bytes.subarray(start, start + BASE64_CHUNK)));
  }
  return btoa(parts.join(""));
}

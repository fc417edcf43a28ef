// What a user dropped or picked, as pairs of a path and a File. The server decides what is a model.

/** `rules` come from solvers/formats/gathering.py. Junk is left out here only to save sending it. */
export class Gatherer {
  #rules;

  constructor(rules) {
    this.#rules = rules;
  }

  picked(files) {
    return [...files].map((file) => [file.webkitRelativePath || file.name, file]).filter(([path]) => !this.#isJunk(path));
  }

  /** Must be called during the drop itself, after which the browser empties its list. */
  async dropped({ items }) {
    const roots = [...items].filter(({ kind }) => kind === "file").map((item) => [item.webkitGetAsEntry(), item.getAsFile()]);
    const found = [];
    for (const [entry, file] of roots) {
      if (entry?.isDirectory) await this.#walk(entry, entry.name, found);
      else if (file) found.push(...this.picked([file]));
    }
    return found;
  }

  async #walk(folder, place, found) {
    const reader = folder.createReader();
    for (let batch; (batch = await new Promise((...ends) => reader.readEntries(...ends))).length; ) {
      for (const entry of batch) {
        const path = `${place}/${entry.name}`;
        if (this.#isJunk(path)) continue;
        if (entry.isDirectory) await this.#walk(entry, path, found);
        else this.#checkCount(found.push([path, await new Promise((...ends) => entry.file(...ends))]));
      }
    }
  }

  #isJunk(path) {
    const { folders, endings } = this.#rules;
    const isHidden = (part) => part.startsWith(".") || folders.includes(part);
    return path.split("/").some(isHidden) || endings.includes(path.match(/\.(\w+)$/)?.[1].toLowerCase());
  }

  #checkCount(count) {
    const most = this.#rules.mostFiles;
    if (count > most) throw refusal(`There are more than the limit of ${most.toLocaleString("en")} files. Give only the model's files.`);
  }

  /** A folder often holds a run's results, so its largest files are left out until the rest fit. */
  async encoded(files) {
    this.#checkCount(files.length);
    const { mostBytes } = this.#rules;
    const [sent, leftOut] = [[], []];
    let room = mostBytes;
    for (const [path, file] of [...files].sort(([, a], [, b]) => a.size - b.size)) {
      if ((room -= file.size) < 0) leftOut.push(path);
      else sent.push([path, base64(new Uint8Array(await file.arrayBuffer()))]);
    }
    const names = leftOut.slice(0, 3).map((path) => `'${path}'`).join(", ") + (leftOut.length > 3 ? ` and ${leftOut.length - 3} more` : "");
    const note = names && `The files together are larger than the limit of ${mostBytes.toLocaleString("en")} bytes, which leaves out ${names}. Give only the model's files.`;
    if (note && !sent.length) throw refusal(note);
    return { sent, note };
  }
}

const refusal = (cause) => new Error("refused", { cause });

export function base64(bytes) {
  const parts = [];
  for (let start = 0; start < bytes.length; start += 8192) parts.push(String.fromCharCode(...bytes.subarray(start, start + 8192)));
  return btoa(parts.join(""));
}

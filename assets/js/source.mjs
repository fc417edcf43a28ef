// A model's text: its packed form in a link, its format, and the places that messages name.
import { base64 } from "./files.mjs";

const BUNDLE = /^\s*spikestep-files[ \t]+\d/; // see solvers/formats/bundle.py
const FILE_HEADING = "==== "; // begins each file of a bundle
const OPENING_LENGTH = 20_000; // characters from which the format is guessed, on every keystroke
const MAX_WORD_LENGTH = 200;
// "Line 3, column 7", "Line 3 of 'a.ode'" or "a.ode, line 3".
const PLACE =
  /^(?:(?<fileBefore>[^:]*), l|L)ine (?<line>\d+)(?: of '(?<fileAfter>[^']*)')?(?:, column (?<column>\d+))?/;

/** Returns the text as a link holds it: in zlib, and then in base64url. */
export async function packed(text) {
  const stream = new Blob([text]).stream().pipeThrough(new CompressionStream("deflate"));
  const bytes = new Uint8Array(await new Response(stream).arrayBuffer());
  return base64(bytes).replaceAll("+", "-").replaceAll("/", "_");
}

/** Returns the text that a link holds. The reading stops once it has reached `maxLength`. */
export async function unpacked(source, maxLength) {
  const binary = atob(source.replaceAll("-", "+").replaceAll("_", "/"));
  const bytes = Uint8Array.from(binary, (character) => character.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  const reader = stream.pipeThrough(new TextDecoderStream()).getReader();
  let text = "";
  while (text.length < maxLength) {
    const { done, value } = await reader.read();
    if (done) break;
    text += value;
  }
  return text;
}

/** Returns the kinds of hints that suit a text. Only hints depend on it, so a rough guess will do. */
export function kindsOf(text) {
  const opening = text.slice(0, OPENING_LENGTH);
  if (!BUNDLE.test(text)) return [formatOf(opening)];
  const firstFile = opening.split(/\n==== .*/)[1] ?? "";
  return [formatOf(firstFile), "files"];
}

function formatOf(text) {
  const isXml = /^\s*</.test(text);
  if (!isXml) return /^\[\[model\]\]/m.test(text) ? "mmt" : "ode";
  const isCellml = /cellml\.org\/cellml/.test(text) && !/<(neuroml|Lems)\b/.test(text);
  return isCellml ? "cellml" : "neuroml";
}

/** Returns the row, counted from 0, and the range of the word at the place that a message begins with, or null. */
export function placeIn(text, message) {
  const match = message.match(PLACE);
  if (!match) return null;
  const { fileBefore, fileAfter, line, column = 1 } = match.groups;
  const rows = text.split("\n");
  const firstRow = BUNDLE.test(text) ? firstRowOfFile(rows, fileBefore ?? fileAfter) : 0;
  if (firstRow === null) return null;
  const row = firstRow + Number(line) - 1;
  let start = Number(column) - 1;
  for (const earlier of rows.slice(0, row)) start += earlier.length + 1;
  const word = text.slice(start, start + MAX_WORD_LENGTH).match(/^\w+/);
  return { row, start, end: start + (word ? word[0].length : 1) };
}

/** Returns the row at which a bundle's file begins, or null if that is unclear. No `path` means the first file. */
function firstRowOfFile(rows, path) {
  const headings = [...rows.keys()].filter((i) => rows[i].startsWith(FILE_HEADING));
  if (!headings.length) return 0;
  const name = path?.split(/[/\\]/).pop().toLowerCase();
  if (!name) return headings[0] + 1;
  const named = headings.filter((i) => rows[i].slice(FILE_HEADING.length).split("/").pop().toLowerCase() === name);
  return named.length === 1 ? named[0] + 1 : null;
}

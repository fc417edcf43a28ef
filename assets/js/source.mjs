// A model's text: its packed form in a link, its format, and the places that messages name.
import { base64 } from "./files.mjs";

const BUNDLE = /^\s*spikestep-files[ \t]+\d/; // see solvers/formats/bundle.py

export async function packed(text) {
  const stream = new Blob([text]).stream().pipeThrough(new CompressionStream("deflate"));
  return base64(new Uint8Array(await new Response(stream).arrayBuffer())).replaceAll("+", "-").replaceAll("/", "_");
}

export async function unpacked(source, most) {
  const bytes = Uint8Array.from(atob(source.replaceAll("-", "+").replaceAll("_", "/")), (c) => c.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  const reader = stream.pipeThrough(new TextDecoderStream()).getReader();
  let text = "";
  for (let part; text.length < most && !(part = await reader.read()).done; ) text += part.value;
  return text;
}

/** The hints that suit a text. It only picks hints, so a glance will do. */
export function kindsOf(text) {
  const isBundle = BUNDLE.test(text);
  const first = isBundle ? (text.slice(0, 20_000).split(/\n==== .*/)[1] ?? "") : text.slice(0, 20_000);
  const xml = /cellml\.org\/cellml/.test(first) && !/<(neuroml|Lems)\b/.test(first) ? "cellml" : "neuroml";
  const format = /^\s*</.test(first) ? xml : /^\[\[model\]\]/m.test(first) ? "mmt" : "ode";
  return isBundle ? [format, "files"] : [format];
}

/** The line, counted from 0, and the range of the word at the place that a message begins with. */
export function placeIn(text, message) {
  const [, before, line, after, column = 1] = message.match(/^(?:([^:]*), l|L)ine (\d+)(?: of '([^']*)')?(?:, column (\d+))?/) ?? [];
  if (!line) return null;
  const rows = text.split("\n");
  const headings = BUNDLE.test(text) ? rows.flatMap((row, i) => (row.startsWith("==== ") ? [i] : [])) : [];
  const file = (before ?? after)?.split(/[/\\]/).pop().toLowerCase();
  const named = headings.filter((i) => rows[i].slice(5).split("/").pop().toLowerCase() === file);
  if (file && headings.length && named.length !== 1) return null;
  const row = (named[0] ?? headings[0] ?? -1) + Number(line);
  const start = rows.slice(0, row).reduce((sum, one) => sum + one.length + 1, column - 1);
  return { row, start, end: start + (text.slice(start, start + 200).match(/^\w+/)?.[0].length ?? 1) };
}

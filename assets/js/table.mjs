// A frame's table. A cell is text, or { text, href } for a link to another page.
import { element, swatch } from "./dom.mjs";
import { pageLink } from "./navigation.mjs";

export function buildTable({ columns, rows, shades, footnote }) {
  const row = ([heading, ...cells], i) =>
    element(
      "tr",
      {},
      element("th", { scope: "row" }, shades[i] ? swatch({ color: shades[i] }) : "", heading),
      ...cells.map((cell) => element("td", {}, cell.href ? pageLink(cell) : cell)),
    );
  const headings = columns.map((title) => element("th", { scope: "col" }, title));
  const caption = footnote ? element("caption", {}, footnote) : "";
  return element(
    "table",
    {},
    caption,
    element("thead", {}, element("tr", {}, ...headings)),
    element("tbody", {}, ...rows.map(row)),
  );
}

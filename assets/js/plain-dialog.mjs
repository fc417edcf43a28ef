// Where an author sets a plain figure's width and labels. They go into the link, as the field `figure`.
import { dialog, element, save, setText } from "./dom.mjs";
import * as navigation from "./navigation.mjs";
import { dataUrl, pngOf, svgOf } from "./picture.mjs";
import { labelsOf, plainFigure } from "./plain.mjs";

const MIN_WIDTH_MM = 60;
const USUAL_WIDTH_MM = 180; // about a journal's two columns
const MAX_WIDTH_MM = 600;
const PIXELS_PER_MM = 96 / 25.4;
const PNG_SCALE = 300 / 96; // 300 dots to the inch

/** Returns the width and the labels that the link holds, or the usual ones. */
function remembered() {
  try {
    const { width, labels } = JSON.parse(navigation.extras.figure);
    return {
      width: Number(width),
      labels: Object.fromEntries(Object.entries(labels).map(([name, text]) => [name, String(text)])),
    };
  } catch {
    return { width: USUAL_WIDTH_MM, labels: {} };
  }
}

export function offerPlainFigure(session) {
  const { frame, arrangement } = session.board;
  const chosen = remembered();
  const field = (label, input) => element("label", {}, element("span", {}, label), input);
  const width = element("input", { type: "text", inputMode: "decimal", value: chosen.width });
  const boxes = labelsOf(frame).map((label) => {
    const value = Object.hasOwn(chosen.labels, label) ? chosen.labels[label] : label;
    return [label, element("input", { type: "text", value })];
  });
  const preview = element("img", { alt: "The figure" });
  const problem = element("p", { className: "problem", role: "alert" });
  let picture; // a promise of the newest one

  async function redraw() {
    const mm = Number(width.value.replace(",", "."));
    const isValid = mm >= MIN_WIDTH_MM && mm <= MAX_WIDTH_MM;
    setText(problem, isValid ? "" : `The width must be a number from ${MIN_WIDTH_MM} to ${MAX_WIDTH_MM} mm.`);
    for (const button of savers) button.disabled = !isValid;
    if (!isValid) return;
    const changed = boxes.filter(([label, box]) => box.value !== label);
    const labels = Object.fromEntries(changed.map(([label, box]) => [label, box.value]));
    const isUsual = mm === USUAL_WIDTH_MM && !changed.length;
    navigation.extras.figure = isUsual ? "" : JSON.stringify({ width: mm, labels });
    session.settle();
    const mine = plainFigure(frame, arrangement, mm * PIXELS_PER_MM, labels).then((svg) => sized(svg, mm));
    picture = mine;
    const source = await dataUrl(svgOf(await mine));
    if (mine === picture) preview.src = source;
  }

  const saver = (ending, convert) => {
    const onclick = async () => save(await convert(await picture), `spikestep-figure.${ending}`);
    return element("button", { type: "button", className: "run", onclick }, `Save ${ending.toUpperCase()}`);
  };
  const savers = [saver("svg", svgOf), saver("png", (svg) => pngOf(svg, PNG_SCALE))];
  const close = element("button", { type: "button", className: "close", onclick: () => shown.close() }, "Close");
  const fields = element(
    "div",
    { className: "fields", oninput: redraw },
    field("Width (mm)", width),
    problem,
    ...boxes.map(([label, box]) => field(`Label for ${label}`, box)),
  );
  const shown = dialog(
    "plain",
    "Plain figure",
    fields,
    element("div", { className: "preview", tabIndex: 0 }, preview),
    element("div", { className: "buttons" }, ...savers, close),
  );
  redraw();
}

function sized(svg, mm) {
  const { width, height } = svg.viewBox.baseVal;
  svg.setAttribute("width", `${mm}mm`);
  svg.setAttribute("height", `${((mm * height) / width).toFixed(2)}mm`);
  return svg;
}

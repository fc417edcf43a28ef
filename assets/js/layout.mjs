// How a frame's panels share the screen. The server says what it would like, and the screen decides.
const PHONE_WIDTH = 720; // px, as in the styles
const WIDE_SCREEN = 1000; // px of width, above which two rows fit side by side
const MAX_COLUMNS = 6; // more would be too narrow to read
const USUAL_COLUMNS = 4;
const MIN_ROW_HEIGHT = 125; // px, below which rows stand in two columns
const ABOVE_PANELS = 90; // px for the headline and the key
const QUESTION_GAP = 4; // px
const BOTTOM_MARGIN = 8; // px

/** Returns the height that is left for a figure on the first screen. */
export function roomFor(figure) {
  const top = figure.getBoundingClientRect().top + scrollY;
  let room = innerHeight - top;
  const dock = [...document.querySelectorAll(".dock")].find((node) => getComputedStyle(node).position === "fixed");
  if (dock) room -= dock.offsetHeight;
  const question = document.querySelector(".question");
  if (question && document.documentElement.dataset.view === "present") room -= question.offsetHeight + QUESTION_GAP;
  return Math.floor(room - BOTTOM_MARGIN);
}

/** Returns the arrangement, and the counts of columns and rows, for a frame with so much room. */
export function shapeFor(frame, room) {
  const count = frame.panels.length;
  const isPhone = innerWidth < PHONE_WIDTH;
  const mayTurnToRows = frame.fills === "freely" && frame.arrangement === "columns" && !frame.walk;
  const arrangement = mayTurnToRows && (isPhone || count > USUAL_COLUMNS) ? "rows" : frame.arrangement;
  const columns = Math.max(1, columnsFor(frame, arrangement, room, isPhone));
  return { arrangement, columns, rows: Math.ceil(count / columns), isPhone };
}

function columnsFor({ panels, fills, columns }, arrangement, room, isPhone) {
  const count = panels.length;
  if (arrangement === "rows") {
    const isCramped = count > USUAL_COLUMNS && room - ABOVE_PANELS < count * MIN_ROW_HEIGHT;
    return fills === "freely" && isCramped && innerWidth > WIDE_SCREEN ? 2 : 1;
  }
  if (!fills) return columns ?? Math.min(count, USUAL_COLUMNS);
  if (isPhone) return Math.min(count, arrangement === "columns" ? 2 : 1);
  return count <= MAX_COLUMNS ? count : USUAL_COLUMNS;
}

const untitled = (axis) => ({ ...axis, title: { text: "" } });

/** Returns a panel's plots. Rows share their axes, so only the lowest plot of a column labels them. */
export function plotsFor(panels, index, { arrangement, columns, isPhone }) {
  const { plots } = panels[index];
  if (arrangement !== "rows") return plots;
  const hasPanelBelow = panels.some((panel, i) => i > index && (i - index) % columns === 0 && panel.plots.length);
  return plots.map((plot, i) => {
    const isLast = i === plots.length - 1;
    const isLabelledBelow = plot.kind === "portrait" ? hasPanelBelow && plot.zoom : hasPanelBelow || !isLast;
    const xaxis = isLabelledBelow ? untitled(plot.layout.xaxis) : plot.layout.xaxis;
    const yaxis = isPhone ? untitled(plot.layout.yaxis) : plot.layout.yaxis;
    return { ...plot, layout: { xaxis, yaxis } };
  });
}

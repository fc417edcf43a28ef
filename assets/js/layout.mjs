// How a frame's panels share the screen. The server says what it would like, and the screen decides.
const PHONE = 720; // px, as in the styles
const MOST_COLUMNS = 6;
const USUAL_COLUMNS = 4;
const LEAST_ROW = 125; // px of height, below which rows stand in two columns
const ABOVE_PANELS = 90; // px for the headline and the key
const MARGIN = 8;

/** The height that is left for a figure on the first screen. */
export function roomFor(figure) {
  const fixed = [...document.querySelectorAll(".dock")].find((dock) => getComputedStyle(dock).position === "fixed");
  const question = document.documentElement.dataset.view === "present" && document.querySelector(".question");
  const top = figure.getBoundingClientRect().top + scrollY;
  return Math.floor(innerHeight - top - (fixed?.offsetHeight ?? 0) - (question ? question.offsetHeight + 4 : 0) - MARGIN);
}

export function shapeFor({ arrangement, columns, fills, panels, walk }, room) {
  const [count, isPhone] = [panels.length, innerWidth < PHONE];
  const isCrowded = count > USUAL_COLUMNS;
  if (fills === "freely" && arrangement === "columns" && !walk && (isPhone || isCrowded)) arrangement = "rows";
  if (arrangement === "rows") {
    columns = fills === "freely" && isCrowded && innerWidth > 1000 && room - ABOVE_PANELS < count * LEAST_ROW ? 2 : 1;
  } else if (fills) {
    columns = isPhone ? Math.min(count, arrangement === "columns" ? 2 : 1) : count <= MOST_COLUMNS ? count : USUAL_COLUMNS;
  }
  columns = Math.max(1, columns ?? Math.min(count, USUAL_COLUMNS));
  return { arrangement, columns, rows: Math.ceil(count / columns), isPhone };
}

const untitled = (axis) => ({ ...axis, title: { text: "" } });

/** Rows share their axes, so only the lowest plot of a column numbers them. */
export function plotsFor(panels, index, { arrangement, columns, isPhone }) {
  const { plots } = panels[index];
  if (arrangement !== "rows") return plots;
  const hasBelow = panels.some((panel, i) => i > index && (i - index) % columns === 0 && panel.plots.length);
  return plots.map((plot, i) => {
    const isPortrait = plot.kind === "portrait";
    const isBare = isPortrait ? hasBelow && plot.zoom : hasBelow || i < plots.length - 1;
    const { xaxis, yaxis } = plot.layout;
    return { ...plot, layout: { xaxis: isBare ? untitled(xaxis) : xaxis, yaxis: isPhone ? untitled(yaxis) : yaxis } };
  });
}

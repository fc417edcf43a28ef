// Two fingers zoom and pan a plot. One finger is left to scroll the page.
const MIN_GAP = 24; // px; fingers that are closer than this say little of the scale

/**
 * `listeners.box()` gives the axes on screen, or nothing if this plot does not zoom.
 * `listeners.moved` and `listeners.ended` are given the new ranges, as { x, y }.
 */
export function listenForPinch(node, listeners) {
  let box; // the axes when the pinch began
  let first; // the grip when it began
  let ranges;

  /** Returns the fingers' gap in pixels, and their middle as a share of each axis. */
  function gripOf({ touches }) {
    const corner = node.getBoundingClientRect();
    const [one, other] = [...touches].map(({ clientX, clientY }) => ({
      x: clientX - corner.left - box.left,
      y: box.height - (clientY - corner.top - box.top),
    }));
    return {
      gap: Math.max(MIN_GAP, Math.hypot(other.x - one.x, other.y - one.y)),
      x: (one.x + other.x) / 2 / box.width,
      y: (one.y + other.y) / 2 / box.height,
    };
  }

  /** Returns the range that keeps the same value between the fingers. */
  function rangeFor(axis, grip) {
    const [low, high] = box[axis];
    const held = low + first[axis] * (high - low);
    const width = ((high - low) * first.gap) / grip.gap;
    const begin = held - grip[axis] * width;
    return [begin, begin + width];
  }

  const on = (type, handle) => node.addEventListener(type, handle, { capture: true, passive: false });
  on("touchstart", (event) => {
    if (event.touches.length !== 2) return;
    box = listeners.box();
    if (!box) return;
    event.preventDefault();
    first = gripOf(event);
  });
  on("touchmove", (event) => {
    if (!first || event.touches.length !== 2) return;
    event.preventDefault();
    const grip = gripOf(event);
    ranges = { x: rangeFor("x", grip), y: rangeFor("y", grip) };
    listeners.moved(ranges);
  });
  for (const type of ["touchend", "touchcancel"]) {
    on(type, () => {
      if (ranges) listeners.ended(ranges);
      first = undefined;
      ranges = undefined;
    });
  }
}

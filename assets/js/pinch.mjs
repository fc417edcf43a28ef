// Two fingers zoom and pan a plot. One finger is left to scroll the page.
const LEAST_SPREAD = 24; // px; fingers closer than this along an axis say nothing of its scale

/** `listeners.box()` gives the axes on screen, or nothing if this plot does not zoom. */
export function listenForPinch(node, listeners) {
  let first, box, ranges;
  const fingers = ({ touches }) => {
    const { left, top } = node.getBoundingClientRect();
    return {
      x: [...touches].map(({ clientX }) => clientX - left - box.left),
      y: [...touches].map(({ clientY }) => box.height - (clientY - top - box.top)),
    };
  };
  const on = (type, handle) => node.addEventListener(type, handle, { capture: true, passive: false });
  on("touchstart", (event) => {
    if (event.touches.length !== 2 || !(box = listeners.box())) return;
    event.preventDefault();
    first = fingers(event);
  });
  on("touchmove", (event) => {
    if (!first || event.touches.length !== 2) return;
    event.preventDefault();
    const now = fingers(event);
    const gap = ({ x, y }) => Math.max(LEAST_SPREAD, Math.hypot(x[1] - x[0], y[1] - y[0]));
    const stretched = (axis, size) => {
      const [low, high] = box[axis];
      const [was, is] = [first, now].map(({ [axis]: [a, b] }) => (a + b) / 2 / size);
      const width = ((high - low) * gap(first)) / gap(now);
      const begin = low + was * (high - low) - is * width;
      return [begin, begin + width];
    };
    listeners.moved((ranges = { x: stretched("x", box.width), y: stretched("y", box.height) }));
  });
  for (const type of ["touchend", "touchcancel"]) {
    on(type, () => {
      if (ranges) listeners.ended(ranges);
      first = ranges = undefined;
    });
  }
}

// Small calculations that several modules need.

export const clamp = (value, low, high) => Math.min(high, Math.max(low, value));

/** Returns the index of the first of the values that lie nearest to the target. They may be texts. */
export function nearestIndex(values, target) {
  let nearest = 0;
  values.forEach((value, i) => {
    if (Math.abs(value - target) < Math.abs(values[nearest] - target)) nearest = i;
  });
  return nearest;
}

/** Returns how many decimals tell apart a thousand places within a range of this width. */
export const decimalsFor = (width, maxDecimals) => clamp(3 - Math.floor(Math.log10(width)), 0, maxDecimals);

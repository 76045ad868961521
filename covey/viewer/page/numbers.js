// Round numbers for axes, and numbers as people read them.

export const ROUNDING = 1e-9; // numbers this close are taken as equal

export const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

/** The least of 1, 2 or 5 times a power of ten that is no less than `rough`. */
export function roundStep(rough) {
  const power = 10 ** Math.floor(Math.log10(rough));
  return power * [1, 2, 5, 10].find((factor) => factor * power >= rough * (1 - ROUNDING));
}

/** The multiples of `step` from `low` to `high`, each with a label that tells it from the next. */
export function ticks(low, high, step) {
  const decimals = clamp(-Math.floor(Math.log10(step) + ROUNDING), 0, 20);
  const first = Math.ceil(low / step - ROUNDING);
  const count = Math.floor(high / step + ROUNDING) - first + 1;
  return Array.from({ length: count }, (_, k) => {
    const value = (first + k) * step;
    const label = step < 1e-5 || step >= 1e6 ? significant(value, 12) : value.toFixed(decimals);
    return { value, label: label.replace(/^-/, "−") };
  });
}

/** With an exponent only if it is very small or very large. */
export function significant(value, digits = 3) {
  const rounded = Number(value.toPrecision(digits));
  const extreme = rounded && (Math.abs(rounded) < 1e-4 || Math.abs(rounded) >= 1e6);
  return extreme ? rounded.toExponential() : String(rounded);
}

export function metres(value) {
  if (value < 0) return `−${metres(-value)}`;
  if (value >= 1000) return `${significant(value / 1000)} km`;
  if (value >= 0.1) return `${significant(value)} m`;
  return value >= 0.01 ? `${significant(value * 100)} cm` : `${significant(value * 1000)} mm`;
}

/** How many of `items`, which are in time order, have happened by `time`. */
export function countUntil(items, time, timeOf = (item) => item.time) {
  let [low, high] = [0, items.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (timeOf(items[middle]) <= time + ROUNDING) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** The last of `items` to have happened by `time`, if any has. */
export const latest = (items, time) => items[countUntil(items, time) - 1];

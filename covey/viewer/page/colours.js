// The colours that scripts draw with. Those that the style sheets also use are read from them.

const variable = (name) =>
  getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();

/** Of the replay, which is always dark. */
export const INK = {
  night: variable("ink-night"),
  grid: variable("ink-grid"),
  faint: variable("ink-faint"),
  bright: variable("ink-bright"),
  solid: variable("ink-solid"),
  edge: variable("ink-edge"),
  goal: variable("ink-goal"),
  radio: variable("ink-radio"),
  ban: variable("ink-ban"),
  guard: variable("ink-guard"),
  danger: variable("ink-danger"),
  good: variable("ink-good"),
};

/** Of the charts, on a light or a dark page. */
export const RUN_COLOURS = [variable("first"), variable("second")];
export const [RED, GREY] = ["#e5484d", "#8a94a6"];

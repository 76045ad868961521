// Keeps labels from covering each other: the first to ask for a place gets it.

const CELL = 4; // px
const ROWS = 4096; // of cells: more than any screen has, so that each cell has its own number

export class LabelSpace {
  #taken = new Set();

  /** Reserve the rectangle centred on (x, y), in pixels, if it is free. Returns whether it was. */
  claim(...rectangle) {
    const cells = cellsIn(...rectangle);
    if (cells.some((cell) => this.#taken.has(cell))) return false;
    for (const cell of cells) this.#taken.add(cell);
    return true;
  }

  /** The same, whether it is free or not. */
  reserve(...rectangle) {
    for (const cell of cellsIn(...rectangle)) this.#taken.add(cell);
  }
}

function cellsIn(x, y, width, height) {
  const [left, top] = [Math.round((x - width / 2) / CELL), Math.round((y - height / 2) / CELL)];
  const cells = [];
  for (let column = left; column < left + width / CELL; column++) {
    for (let row = top; row < top + height / CELL; row++) cells.push(column * ROWS + row);
  }
  return cells;
}

// Keeps labels from covering each other: the first to ask for a place gets it.

const CELL = 4; // px

export class LabelSpace {
  #taken = new Set();

  /** Reserve the rectangle centred on (x, y), in pixels, if it is free. Returns whether it was. */
  claim(...rectangle) {
    const isFree = !cellsIn(...rectangle).some((cell) => this.#taken.has(cell));
    if (isFree) this.reserve(...rectangle);
    return isFree;
  }

  reserve(...rectangle) {
    for (const cell of cellsIn(...rectangle)) this.#taken.add(cell);
  }
}

function cellsIn(x, y, width, height) {
  const rows = cellsAlong(y, height);
  return cellsAlong(x, width).flatMap((column) => rows.map((row) => column * 65536 + row));
}

function cellsAlong(middle, length) {
  const first = Math.round((middle - length / 2) / CELL);
  return Array.from({ length: Math.ceil(length / CELL) }, (_, k) => first + k);
}

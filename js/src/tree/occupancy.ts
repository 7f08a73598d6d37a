// Which parts of the page are taken, on a coarse grid.

import type { Box, Pen } from "./painter";

export type Line = [number, number, number, number];

const CELL = 3;
const MOST_SAMPLES = 600;

const cellOf = (x: number, y: number) => Math.round(x / CELL) * 2 ** 20 + Math.round(y / CELL);

/** The cells under text of some size that runs along a line. */
function cellsAlong([x, y, toX, toY]: Line, size: number): number[] {
  const length = Math.hypot(toX - x, toY - y) || 1;
  const [cos, sin] = [(toX - x) / length, (toY - y) / length];
  const cells = [];
  for (let along = 0; along <= length; along += CELL) {
    for (const aside of [-0.33 * size, 0, 0.33 * size])
      cells.push(cellOf(x + along * cos - aside * sin, y + along * sin + aside * cos));
  }
  return cells;
}

export class Occupancy {
  private readonly taken = new Set<number>();

  overlap(line: Line, size: number): number {
    return cellsAlong(line, size).filter((cell) => this.taken.has(cell)).length;
  }

  /** Takes the room for some text, if all of it is free. */
  claim(line: Line, size: number): boolean {
    const cells = cellsAlong(line, size);
    if (cells.some((cell) => this.taken.has(cell))) return false;
    for (const cell of cells) this.taken.add(cell);
    return true;
  }

  /** A pen that takes the cells that it passes over. */
  pen({ width, height }: Box): Pen {
    let [x, y] = [0, 0];
    const follow = (length: number, at: (share: number) => [number, number]) => {
      const samples = Math.min(MOST_SAMPLES, Math.ceil(length / CELL) || 1);
      let point = at(0);
      for (let sample = 0; sample <= samples; sample++) {
        point = at(sample / samples);
        if (point[0] >= 0 && point[0] <= width && point[1] >= 0 && point[1] <= height)
          this.taken.add(cellOf(...point));
      }
      [x, y] = point;
    };
    return {
      moveTo: (toX, toY) => {
        [x, y] = [toX, toY];
      },
      lineTo: (toX, toY) =>
        follow(Math.hypot(toX - x, toY - y), (share) => [x + share * (toX - x), y + share * (toY - y)]),
      arc: (centreX, centreY, radius, from, to) =>
        follow(Math.abs(to - from) * radius, (share) => {
          const angle = from + share * (to - from);
          return [centreX + radius * Math.cos(angle), centreY + radius * Math.sin(angle)];
        }),
    };
  }
}

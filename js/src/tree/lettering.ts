// The texts of a figure on the screen. Zooming reveals those that had no room, and highlights add some.

import { type Lens, type Line, line, type Painter, shareOf } from "./painter";
import type { Point, Texts } from "./view";

/** By node. */
export interface Highlights {
  selected: boolean[];
  found: boolean[];
  /** Whether a name is worth showing even in a crowd. */
  isWanted(node: number): boolean;
}

const CELL = 3;
const SMALLEST = 6.5;
const IN_A_CROWD = 10;

export class Lettering {
  /** Where names were drawn: node and line. */
  readonly names: [number, ...Line][] = [];
  private readonly taken = new Set<number>();

  constructor(
    private readonly painter: Painter,
    private readonly lens: Lens,
    private readonly highlights: Highlights | null = null,
  ) {}

  write(mark: Texts): void {
    const { painter, lens, highlights } = this;
    const { values: v, stride } = mark.numbers;
    const share = shareOf(mark, lens);
    const isLegible = share === 1 || mark.size * share * lens.magnification >= SMALLEST;
    if (!isLegible && !(highlights && mark.nodes.length)) return;
    const scale = isLegible ? share * lens.magnification : IN_A_CROWD / mark.size;
    const size = mark.size * scale;
    // On the page itself, Python has seen to it that nothing meets.
    const mayMeet = !isLegible || (mark.crowded && lens.zoom !== 1);
    for (const [row, runs] of mark.texts.entries()) {
      const [at, node] = [row * stride, mark.nodes[row] ?? -1];
      if (!isLegible && !highlights?.isWanted(node)) continue;
      const [turn, width] = [v[at + 4], v[at + 6] * scale];
      const [cos, sin, back] = [Math.cos(turn), Math.sin(turn), v[at + 5] * width];
      const x = v[at] * lens.across + lens.left + v[at + 2] * scale - back * cos;
      const y = v[at + 1] * lens.down + lens.top + v[at + 3] * scale - back * sin;
      const strip: Line = [x, y, x + width * cos, y + width * sin];
      if (!this.inSight(strip, size) || !this.claim(strip, size + (isLegible ? 0 : 5), mayMeet)) continue;
      const [isSelected, isFound] = [highlights?.selected[node], highlights?.found[node]];
      if (isFound) painter.stroke(painter.theme.found, size + 2, 0.8, (pen) => line(pen, ...strip));
      const colour = isSelected ? painter.theme.accent : painter.colour(mark.colour);
      const style = `${mark.bold || isSelected ? "bold" : ""} ${isLegible || isFound ? "" : "halo"}`;
      painter.text(runs, strip.slice(0, 2) as Point, turn, width, size, colour, style);
      if (node >= 0) this.names.push([node, ...strip]);
    }
  }

  private inSight([x, y, toX, toY]: Line, slack: number): boolean {
    const { width, height } = this.lens;
    return (
      Math.max(x, toX) > -slack &&
      Math.min(x, toX) < width + slack &&
      Math.max(y, toY) > -slack &&
      Math.min(y, toY) < height + slack
    );
  }

  /** Takes the room along a line, on a coarse grid. One that `yields` does so only if all of it is free. */
  private claim([x, y, toX, toY]: Line, size: number, yields: boolean): boolean {
    if (!yields && this.lens.zoom === 1) return true;
    const length = Math.hypot(toX - x, toY - y) || 1;
    const [cos, sin] = [(toX - x) / length, (toY - y) / length];
    const cells = [];
    for (let along = 0; along <= length; along += CELL) {
      for (const aside of [-0.33 * size, 0, 0.33 * size])
        cells.push(
          Math.round((x + along * cos - aside * sin) / CELL) * 2 ** 20 +
            Math.round((y + along * sin + aside * cos) / CELL),
        );
    }
    if (yields && cells.some((cell) => this.taken.has(cell))) return false;
    for (const cell of cells) this.taken.add(cell);
    return true;
  }
}

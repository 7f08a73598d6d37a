// Names and support values, placed so that none lies on another.

import { shortened, type Theme, textWidth } from "../theme";
import { type Line, Occupancy } from "./occupancy";
import { line, type Painter } from "./painter";
import { HOME, LABEL_GAP, leafLabel, type Pane } from "./pane";

const SUPPORT_SIZE = 9.5;
/** How far a name in an unrooted tree may move out (pixels) and turn (radians) to find room; the least first. */
const PLACES = [0, 10, 20, 35, 50, 75, 110]
  .flatMap((push) => [0, 0.25, -0.25, 0.5, -0.5, 0.8, -0.8, 1.2, -1.2].map((turn) => [push, turn]))
  .sort((a, b) => a[0] + 25 * Math.abs(a[1]) - b[0] - 25 * Math.abs(b[1]));

function inSight({ box }: Pane, x: number, y: number, slack: number): boolean {
  return x > -slack && x < box.width + slack && y > -slack && y < box.height + slack;
}

/** What is on the page so far. Text may not lie on text, and should not lie on branches. */
export class Page {
  readonly text = new Occupancy();
  private traced: Occupancy | undefined;

  constructor(private readonly pane: Pane) {}

  get nodesInSight(): number[] {
    const { layout, x, y } = this.pane;
    return [...layout.rows.keys()].filter(
      (node) => layout.rows[node] && inSight(this.pane, x[node], y[node], 200),
    );
  }

  get branches(): Occupancy {
    if (!this.traced) {
      this.traced = new Occupancy();
      const pen = this.traced.pen(this.pane.box);
      for (const node of this.nodesInSight) this.pane.traceBranch(pen, node);
    }
    return this.traced;
  }
}

/** Draws the names that fit, and those of selected or found tips even in a crowd. Returns how many had no room. */
export function drawNames(
  painter: Painter,
  pane: Pane,
  theme: Theme,
  page: Page,
  selected: boolean[],
  found: boolean[],
): number {
  const { layout, camera } = pane;
  const crowded = !pane.labelSize;
  const size = pane.labelSize || 10;
  const free = layout.shape === "unrooted" && !crowded;
  const leaders: Line[] = [];
  const wanted = (leaf: number) =>
    !crowded ||
    found[leaf] ||
    layout.collapsed.has(leaf) ||
    (selected[leaf] && !selected[layout.tree.data.parents[leaf]]);
  const leaves = layout.leaves.filter(wanted);
  if (free) leaves.sort((a, b) => layout.reach[b] - layout.reach[a]);
  let left = 0;
  pane.labels = [];
  for (const leaf of leaves) {
    const [x, y] = pane.beyond(leaf, layout.overhang(leaf) * pane.scale);
    if (!(layout.shape === "rectangular" ? inSight(pane, 0, y, size) : inSight(pane, x, y, free ? 60 : 150)))
      continue;
    const text = shortened(leafLabel(layout, leaf), size, pane.labelRoom);
    const width = textWidth(text, size) * (selected[leaf] ? 1.08 : 1);
    const along = (angle: number, from: number, to: number): Line => [
      x + from * Math.cos(angle),
      y + from * Math.sin(angle),
      x + to * Math.cos(angle),
      y + to * Math.sin(angle),
    ];
    const fits = ([push, turn]: number[]) => {
      const strip = along(layout.angle[leaf] + turn, LABEL_GAP + push, LABEL_GAP + push + width + size / 2);
      const cutOff = camera === HOME && !inSight(pane, strip[2], strip[3], 2);
      return (
        !(free && (cutOff || page.branches.overlap(strip, size))) &&
        page.text.claim(strip, size + (crowded ? 5 : 1))
      );
    };
    const place = (free ? PLACES : PLACES.slice(0, 1)).find(fits);
    if (!place && (crowded || free)) {
      left++;
      continue;
    }
    const [push, turn] = place ?? PLACES[0];
    const angle = layout.angle[leaf] + turn;
    const strip = along(angle, LABEL_GAP + push, LABEL_GAP + push + width);
    const own = (layout.reach[leaf] - layout.depth[leaf]) * pane.scale;
    const gap = push + layout.overhang(leaf) * pane.scale - own;
    if (gap > 3) leaders.push(along(angle, push - gap + 3, LABEL_GAP + push - 2));
    if (found[leaf])
      painter.stroke({ colour: theme.found, width: size + 2, opacity: 0.8 }, (pen) => line(pen, ...strip));
    const flipped = Math.cos(angle) < 0;
    painter.text(text, strip[0], strip[1], {
      colour: selected[leaf] ? theme.accent : theme.ink,
      size,
      bold: selected[leaf],
      ends: flipped,
      turn: angle - (flipped ? Math.PI : 0),
      halo: crowded && !found[leaf] ? theme.paper : undefined,
    });
    pane.labels.push([leaf, ...strip]);
  }
  painter.stroke(
    { colour: theme.faint, width: 1, opacity: free ? 1 : 0.5, dash: [1, free ? 2 : 3] },
    (pen) => {
      for (const leader of leaders) line(pen, ...leader);
    },
  );
  return left;
}

function supportText(pane: Pane, node: number, kinds: string[]): string {
  const values = kinds.map((kind) => pane.layout.tree.data.support[kind]?.[node] ?? null);
  if (values.every((value) => value === null)) return "";
  return values.map((value) => (value === null ? "–" : Math.round(100 * value))).join("/");
}

/** Where the middle of a support label of some width could go, best first. */
function supportPlaces(pane: Pane, node: number, width: number, size: number): [number, number][] {
  const [across, down] = [width / 2 + 3, size / 2 + 2];
  if (pane.layout.shape === "rectangular") {
    const beside = [pane.beyond(node, -across, -down), pane.beyond(node, -across, down)];
    return pane.layout.collapsed.has(node) ? beside : [...beside, pane.beyond(node, across + 1)];
  }
  const [x, y] = pane.beyond(node, -pane.run(node) / 2);
  return [3, -3, 2, -2, 4, -4, 1, -1].map((twelfths) => {
    const angle = pane.layout.angle[node] + (twelfths * Math.PI) / 6;
    const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
    const distance = Math.abs(across * cos) + Math.abs(down * sin);
    return [x + distance * cos, y + distance * sin];
  });
}

/** Each value goes where it crosses the fewest branches. One with no room at all shows on zooming in. */
export function drawSupport(painter: Painter, pane: Pane, theme: Theme, page: Page, kinds: string[]): void {
  const { layout } = pane;
  const { tree } = layout;
  if (!kinds.length || !pane.labelSize) return;
  const size = Math.min(SUPPORT_SIZE, pane.labelSize);
  // Short branches choose first, as they have the least room.
  for (const node of page.nodesInSight
    .filter((each) => each >= tree.nTips)
    .sort((a, b) => pane.run(a) - pane.run(b))) {
    const text = supportText(pane, node, kinds);
    if (!text || (tree.repeatsSplit(node) && supportText(pane, tree.children[tree.root][0], kinds))) continue;
    const width = textWidth(text, size);
    const place = supportPlaces(pane, node, width, size)
      .map(([x, y]): Line => [x - width / 2, y, x + width / 2, y])
      .filter(([x, y]) => inSight(pane, x, y, 0))
      .map((strip) => ({ strip, crossed: page.branches.overlap(strip, size) }))
      .sort((a, b) => a.crossed - b.crossed)
      .find(({ strip }) => page.text.claim(strip, size));
    if (place) painter.text(text, place.strip[0], place.strip[1], { colour: theme.faint, size });
  }
}

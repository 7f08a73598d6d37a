// Names and support values, placed so that none lies on another.

import { shortened, type Theme, textWidth } from "../theme";
import { type Line, Occupancy } from "./occupancy";
import { line, type Painter } from "./painter";
import { LABEL_GAP, leafLabel, type Pane } from "./pane";

const SUPPORT_SIZE = 9.5;
/** How far out, in pixels, a name in an unrooted tree may move to find room. */
const FARTHEST_PUSH = 160;

function inSight({ box }: Pane, x: number, y: number, slack: number): boolean {
  return x > -slack && x < box.width + slack && y > -slack && y < box.height + slack;
}

/** Draws the names that fit, and those of selected or found tips even among a crowd. */
export function drawNames(
  painter: Painter,
  pane: Pane,
  theme: Theme,
  occupied: Occupancy,
  selected: boolean[],
  found: boolean[],
): void {
  const { layout } = pane;
  const crowded = !pane.labelSize;
  const size = pane.labelSize || 10;
  const leaders: Line[] = [];
  const leaves = layout.leaves.filter(
    (leaf) =>
      !crowded ||
      found[leaf] ||
      layout.collapsed.has(leaf) ||
      (selected[leaf] && !selected[layout.tree.data.parents[leaf]]),
  );
  // Outermost first: a name can then only be pushed past names that are already placed.
  if (layout.shape === "unrooted") leaves.sort((a, b) => layout.reach[b] - layout.reach[a]);
  pane.labels = [];
  for (const leaf of leaves) {
    let start = layout.overhang(leaf) * pane.scale + LABEL_GAP;
    const [atX, atY] = pane.beyond(leaf, start);
    if (
      !inSight(
        pane,
        layout.shape === "rectangular" ? 0 : atX,
        atY,
        layout.shape === "rectangular" ? size : 150,
      )
    )
      continue;
    const text = shortened(leafLabel(layout, leaf), size, pane.labelRoom);
    const width = textWidth(text, size) * (selected[leaf] ? 1.08 : 1);
    const strip = (): Line => [...pane.beyond(leaf, start), ...pane.beyond(leaf, start + width)];
    const limit = start + (layout.shape === "unrooted" ? FARTHEST_PUSH : 0);
    let placed = occupied.claim(strip(), size);
    while (!placed && start < limit) {
      start += 6;
      placed = occupied.claim(strip(), size);
    }
    if (!placed && (crowded || layout.shape === "unrooted")) continue;
    const own = (layout.reach[leaf] - layout.depth[leaf]) * pane.scale;
    if (start - own > LABEL_GAP + 3)
      leaders.push([...pane.beyond(leaf, own + 3), ...pane.beyond(leaf, start - 3)]);
    if (found[leaf])
      painter.stroke({ colour: theme.found, width: size + 2, opacity: 0.8 }, (pen) => line(pen, ...strip()));
    const flipped = Math.cos(layout.angle[leaf]) < 0;
    painter.text(text, ...pane.beyond(leaf, start), {
      colour: selected[leaf] ? theme.accent : theme.ink,
      size,
      bold: selected[leaf],
      ends: flipped,
      turn: layout.angle[leaf] - (flipped ? Math.PI : 0),
      halo: crowded && !found[leaf] ? theme.paper : undefined,
    });
    pane.labels.push([leaf, ...strip()]);
  }
  painter.stroke({ colour: theme.faint, width: 1, opacity: 0.5, dash: [1, 3] }, (pen) => {
    for (const leader of leaders) line(pen, ...leader);
  });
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
export function drawSupport(
  painter: Painter,
  pane: Pane,
  theme: Theme,
  occupied: Occupancy,
  kinds: string[],
): void {
  const { layout } = pane;
  const { tree } = layout;
  if (!kinds.length || !pane.labelSize) return;
  const size = Math.min(SUPPORT_SIZE, pane.labelSize);
  const nodes = [...layout.rows.keys()].filter(
    (node) => layout.rows[node] && inSight(pane, pane.x[node], pane.y[node], 200),
  );
  const branches = new Occupancy();
  const pen = branches.pen(pane.box);
  for (const node of nodes) pane.traceBranch(pen, node);
  // Short branches choose first, as they have the least room.
  for (const node of nodes.filter((each) => each >= tree.nTips).sort((a, b) => pane.run(a) - pane.run(b))) {
    const text = supportText(pane, node, kinds);
    if (!text || (tree.repeatsSplit(node) && supportText(pane, tree.children[tree.root][0], kinds))) continue;
    const width = textWidth(text, size);
    const place = supportPlaces(pane, node, width, size)
      .map(([x, y]): Line => [x - width / 2, y, x + width / 2, y])
      .filter(([x, y]) => inSight(pane, x, y, 0))
      .map((strip) => ({ strip, crossed: branches.overlap(strip, size) }))
      .sort((a, b) => a.crossed - b.crossed)
      .find(({ strip }) => occupied.claim(strip, size));
    if (place) painter.text(text, place.strip[0], place.strip[1], { colour: theme.faint, size });
  }
}

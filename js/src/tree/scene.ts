// The whole picture: one or two trees with their titles, scale bars and legend.

import { brief, clamp, count, extent, roundStep } from "../numbers";
import { shortened, type Theme, textWidth } from "../theme";
import { drawNames, drawSupport, Page } from "./labels";
import { Layout } from "./layout";
import { line, type Painter, type Pen, type Stroke } from "./painter";
import { LABEL_SIZE, leafLabel, MARGIN, Pane } from "./pane";
import type { TreeState } from "./state";
import { splitsNotIn, Tree } from "./tree";

const LINE = 20;
const KEY_SIZE = 11;
const MOST_KEYS = 36;
const RAMP_STEP = 16;
/** A canvas strokes many short paths much faster than one long one. */
const BRANCHES_PER_PATH = 250;

/** A tree laid out, with what is known of each node. */
export class Figure {
  readonly tree: Tree;
  readonly layout: Layout;
  readonly colours: string[];
  marked = new Set<number>();
  selected: boolean[] = [];
  found: boolean[] = [];

  constructor(tree: Tree, state: TreeState) {
    const collapsed = state.collapsed
      .map((names) => tree.find(names))
      .filter((n) => n >= tree.nTips && n < tree.root);
    const colours = new Map(state.colours.tips);
    this.tree = tree;
    this.layout = new Layout(tree, state.shape, state.cladogram, new Set(collapsed));
    const { branchKey, branches } = state.colours;
    const ofValue = new Map(branches);
    this.colours = branchKey
      ? tree.data.parents.map((_, node) => ofValue.get(tree.data.annotations[node]?.[branchKey]) ?? "")
      : tree.shared((name) => colours.get(name) ?? "", "");
  }

  highlight({ selected, search }: TreeState): void {
    const chosen = new Set(selected);
    this.selected = this.tree.shared((name) => chosen.has(name), false);
    this.found = this.tree.shared((name) => !matches(name, search), false).map((none) => !none);
  }
}

export const matches = (name: string, search: string) =>
  search.trim() !== "" && name.toLowerCase().includes(search.trim().toLowerCase());

export function figuresOf(state: TreeState): Figure[] {
  const trees = [state.tree, ...(state.compare ? [state.compare] : [])].map((data) => new Tree(data));
  const figures = trees.map((tree) => new Figure(tree, state));
  for (const [index, figure] of figures.entries()) {
    if (state.compare) figure.marked = splitsNotIn(figure.tree, trees[1 - index]);
    figure.highlight(state);
  }
  return figures;
}

export class Scene {
  readonly panes: Pane[];
  readonly width: number;
  readonly height: number;
  private readonly keys: { label: string; colour: string; x: number; row: number }[] = [];

  /** With no width, the scene is made for export: as large as it takes to show every name whole. */
  constructor(
    readonly figures: Figure[],
    private readonly state: TreeState,
    width: number | null,
  ) {
    const { layout } = figures[0];
    const rows = extent(figures.map((figure) => figure.layout.totalRows))[1];
    const isRound = state.shape !== "rectangular";
    let across: number;
    let down: number;
    if (width === null) {
      const longest = extent(layout.leaves.map((leaf) => textWidth(leafLabel(layout, leaf), LABEL_SIZE)))[1];
      const rim = Math.max(
        420,
        state.shape === "unrooted" ? Math.max(7 * rows, 120 * Math.sqrt(rows)) : 4.2 * rows,
      );
      across = Math.ceil(isRound ? rim + 2 * longest + 8 * MARGIN : 520 + longest);
      down = isRound ? across : rows * (rows < 30 ? 22 : 14) + 12;
    } else {
      across = Math.floor(width / figures.length);
      const tall =
        rows > 130
          ? 560
          : Math.max(clamp(rows * 24 + 12, 150, 440), Math.min(rows * 14, 620), rows * 8.6 + 12);
      down =
        state.height ??
        Math.round(isRound ? Math.min(across, rows > 40 ? 760 : rows > 12 ? 560 : 420) : tall);
    }
    const top = state.titles.length || state.compare ? LINE + 4 : 0;
    const labelRoom = width === null ? Infinity : isRound ? Math.min(across, down) / 4 : across * 0.45;
    this.panes = figures.map(
      (figure, index) =>
        new Pane(figure.layout, { x: index * across, y: top, width: across, height: down }, labelRoom),
    );
    this.width = across * figures.length;
    this.height = top + down + LINE * (1 + this.placeKeys()) + 2;
  }

  /** `coarse` lets a clade thinner than a pixel be drawn as one line. */
  draw(painter: Painter, theme: Theme, state: TreeState, coarse: boolean): void {
    painter.box(theme.paper, { x: 0, y: 0, width: this.width, height: this.height });
    for (const [index, pane] of this.panes.entries()) {
      const figure = this.figures[index];
      const kinds = Object.keys(figure.tree.data.support).filter((kind) =>
        [kind, "all"].includes(state.support ?? ""),
      );
      let unnamed = 0;
      painter.within(pane.box, () => {
        const page = new Page(pane);
        drawBranches(painter, pane, figure, theme, coarse);
        drawLeaves(painter, pane, figure, theme);
        drawPies(painter, pane, state);
        unnamed = drawNames(painter, pane, theme, page, figure.selected, figure.found);
        drawSupport(painter, pane, theme, page, kinds);
      });
      this.drawCaptions(painter, pane, index, theme, unnamed);
    }
    this.drawLegend(painter, theme);
  }

  private drawCaptions(painter: Painter, pane: Pane, index: number, theme: Theme, unnamed: number): void {
    const { box, layout } = pane;
    const [left, bottom] = [box.x + MARGIN + 4, box.y + box.height + LINE / 2];
    const faint = { colour: theme.faint, size: KEY_SIZE };
    const title =
      this.state.titles[index] ?? (this.state.compare ? ["First tree", "Second tree"][index] : "");
    if (title) {
      const text = shortened(title, 14, box.width - 2 * MARGIN);
      painter.text(text, left, LINE / 2 + 2, { colour: theme.ink, size: 13, bold: true });
    }
    if (layout.toScale) {
      const length = roundStep(Math.min(110, box.width / 4) / pane.scale);
      const right = left + length * pane.scale;
      painter.stroke({ colour: theme.ink, width: 1 }, (pen) => {
        line(pen, left, bottom, right, bottom);
        for (const x of [left, right]) line(pen, x, bottom - 3, x, bottom + 3);
      });
      painter.text(brief(length), right + 6, bottom, faint);
    }
    if ((!pane.labelSize || unnamed) && box.width > 330) {
      const note = pane.labelSize
        ? `No room for ${count(unnamed, "name")}`
        : `${count(layout.tree.nTips, "tip")}: zoom in for names`;
      painter.text(note, box.x + box.width - MARGIN, bottom, { ...faint, ends: true });
    }
  }

  /** Returns how many rows the legend takes. */
  private placeKeys(): number {
    const { legend, title, continuous } = this.state.colours;
    const entries = continuous ? [] : legend.slice(0, MOST_KEYS);
    if (entries.length < legend.length && !continuous)
      entries.push([`and ${legend.length - MOST_KEYS} more`, ""]);
    if (title && legend.length) entries.unshift([`${title}:`, ""]);
    let [x, row] = [MARGIN + 4, 0];
    for (const [whole, colour] of entries) {
      const label = shortened(whole, KEY_SIZE, this.width / 2);
      const width = textWidth(label, KEY_SIZE) + (colour ? 26 : 8);
      if (x + width > this.width) [x, row] = [MARGIN + 4, row + 1];
      this.keys.push({ label, colour, x, row });
      x += width;
    }
    return (legend.length ? row + 1 : 0) + (this.state.compare ? 1 : 0);
  }

  private drawLegend(painter: Painter, theme: Theme): void {
    const { box } = this.panes[0];
    const { legend, continuous } = this.state.colours;
    const style = { colour: theme.ink, size: KEY_SIZE };
    const top = box.y + box.height + 1.5 * LINE;
    for (const { label, colour, x, row } of this.keys) {
      if (colour) painter.dot(colour, x + 4, top + row * LINE, 4);
      painter.text(label, x + (colour ? 12 : 0), top + row * LINE, style);
    }
    if (continuous) {
      const [low, high] = [legend[0][0], legend[legend.length - 1][0]];
      const x =
        MARGIN + 12 + textWidth(low + (this.keys[0]?.label ?? ""), KEY_SIZE) + (this.keys.length ? 8 : 0);
      painter.text(low, x - 5, top, { ...style, ends: true });
      for (const [index, [, colour]] of legend.entries()) {
        painter.box(colour, {
          x: Math.round(x) + index * RAMP_STEP,
          y: top - 5,
          width: RAMP_STEP,
          height: 10,
        });
      }
      painter.text(high, x + legend.length * RAMP_STEP + 5, top, style);
    }
    if (this.state.compare) {
      const splits = this.figures.flatMap(({ marked, tree }) =>
        [...marked].filter((node) => !tree.repeatsSplit(node)),
      );
      const y = this.height - LINE / 2 - 2;
      if (!splits.length) {
        painter.text("The two trees have the same splits.", MARGIN + 4, y, { ...style, colour: theme.faint });
        return;
      }
      painter.stroke({ colour: theme.mark, width: 3 }, (pen) => line(pen, MARGIN + 5, y, MARGIN + 22, y));
      painter.text(`Split in one tree only (RF distance ${splits.length})`, MARGIN + 30, y, style);
    }
  }
}

function drawBranches(painter: Painter, pane: Pane, figure: Figure, theme: Theme, coarse: boolean): void {
  const { layout, x, y, box } = pane;
  const { parents } = layout.tree.data;
  const row = pane.rowHeight;
  const skipped = new Uint8Array(parents.length);
  const byColour = new Map<string, number[]>();
  const [selected, marked]: number[][] = [[], []];
  for (let node = layout.tree.root; node >= 0; node--) {
    const parent = parents[node] < 0 ? node : parents[node];
    if (skipped[parent] || !layout.rows[node]) {
      skipped[node] = 1;
      continue;
    }
    const thin = coarse && layout.rows[node] * row < 0.8 && !figure.marked.size;
    if (thin && layout.shape !== "unrooted") skipped[node] = 2;
    // An arc can bulge into sight, so in a circle only a short one counts as out of it.
    const slack =
      layout.shape === "circular"
        ? Math.abs(layout.angle[node] - layout.angle[parent]) * layout.depth[parent] * pane.scale
        : 2;
    const past = slack + (skipped[node] ? pane.scale * (layout.reach[node] - layout.depth[node]) : 0);
    const isOff = (at: Float64Array, size: number, room: number) =>
      Math.max(at[node], at[parent]) < -room || Math.min(at[node], at[parent]) > size + room;
    if (isOff(y, box.height, layout.shape === "rectangular" ? slack : past) || isOff(x, box.width, past + 8))
      continue;
    const colour = figure.colours[node] || theme.ink;
    if (!byColour.has(colour)) byColour.set(colour, []);
    byColour.get(colour)?.push(node);
    if (figure.selected[node]) selected.push(node);
    if (figure.marked.has(node)) marked.push(node);
  }
  const trace = (pen: Pen, node: number) => {
    pane.traceBranch(pen, node);
    if (skipped[node])
      pen.lineTo(...pane.beyond(node, (layout.reach[node] - layout.depth[node]) * pane.scale));
  };
  const stroke = (style: Stroke, nodes: number[], each = trace) => {
    for (let start = 0; start < nodes.length; start += BRANCHES_PER_PATH) {
      painter.stroke(style, (pen) => {
        for (const node of nodes.slice(start, start + BRANCHES_PER_PATH)) each(pen, node);
      });
    }
  };
  const width = row >= 8 ? 1.5 : row >= 2 ? 1 : 0.7;
  if (row >= 4) stroke({ colour: theme.accent, width: Math.min(7, row / 2), opacity: 0.3 }, selected);
  for (const [colour, nodes] of byColour) stroke({ colour, width }, nodes);
  if (row < 4) stroke({ colour: theme.accent, width: 1 }, selected);
  stroke({ colour: theme.mark, width: 2.4 * width }, marked, (pen, node) =>
    line(pen, ...pane.beyond(node, -pane.run(node)), x[node], y[node]),
  );
}

function drawPies(painter: Painter, pane: Pane, state: TreeState): void {
  const { layout, x, y } = pane;
  const pies = new Map(state.colours.pies);
  const radius = clamp(pane.rowHeight / 2.2, 3, 8);
  for (const [key, label] of pies.size ? Object.entries(layout.tree.data.labels) : []) {
    const node = Number(key);
    let angle = -Math.PI / 2;
    for (const [colour, share] of layout.rows[node] ? (pies.get(label) ?? []) : []) {
      const from = angle;
      angle += 2 * Math.PI * share;
      painter.fill(colour, 1, (pen) => {
        line(pen, x[node], y[node], x[node] + radius * Math.cos(from), y[node] + radius * Math.sin(from));
        // Two arcs, since one in SVG cannot go all the way round.
        pen.arc(x[node], y[node], radius, from, (from + angle) / 2);
        pen.arc(x[node], y[node], radius, (from + angle) / 2, angle);
      });
    }
  }
}

/** The triangles of collapsed clades, and the dots of coloured tips. */
function drawLeaves(painter: Painter, pane: Pane, figure: Figure, theme: Theme): void {
  const { layout, x, y } = pane;
  const radius = clamp(pane.rowHeight / 3, 1, 3.5);
  for (const leaf of layout.leaves) {
    const colour = figure.colours[leaf];
    if (layout.collapsed.has(leaf)) {
      const length = Math.max(5, (layout.reach[leaf] - layout.depth[leaf]) * pane.scale);
      const share = layout.shape === "rectangular" ? 1 : layout.reach[leaf] / layout.reach[layout.tree.root];
      const half = clamp(0.75 * pane.rowHeight * share, 2, 18);
      const outline = (pen: Pen) => {
        line(pen, x[leaf], y[leaf], ...pane.beyond(leaf, length, -half));
        pen.lineTo(...pane.beyond(leaf, length, half));
        pen.lineTo(x[leaf], y[leaf]);
      };
      painter.fill(figure.selected[leaf] ? theme.accent : colour || theme.faint, 0.35, outline);
      painter.stroke({ colour: colour || theme.ink, width: 1.2 }, outline);
    } else if (y[leaf] > -9 && y[leaf] < pane.box.height + 9) {
      if (figure.found[leaf] && !pane.labelSize)
        painter.box(theme.mark, { x: x[leaf] - 2, y: y[leaf] - 2, width: 4, height: 4 });
      else if (colour && radius > 1) painter.dot(colour, x[leaf], y[leaf], radius);
      else if (colour) painter.box(colour, { x: x[leaf], y: y[leaf] - 0.5, width: 3, height: 1 });
    }
  }
}

// A page fitted to the screen. Its header and footer stay put, and its band is a window on the panes.

import { brief, roundStep } from "../numbers";
import { type Highlights, Lettering } from "./lettering";
import { type Lens, line, type Painter } from "./painter";
import { Pane } from "./pane";
import type { TreeState } from "./state";
import { Tree } from "./tree";
import type { Mark, View } from "./view";

/** In pixels. A taller band is squeezed: as far as names stay legible, or else to an overview. */
const [TALL, TALLEST, OVERVIEW, LEGIBLE_ROW] = [900, 1130, 560, 8.6];
const PER_PATH = 250;

/** A tree, and what is highlighted in it. */
export class Side implements Highlights {
  readonly tree: Tree;
  selected: boolean[] = [];
  found: boolean[] = [];

  constructor(
    view: View,
    index: number,
    private readonly labels = new Map(view.labels),
  ) {
    this.tree = new Tree(view.trees[index]);
  }

  label(name: string): string {
    return this.labels.get(name) ?? name;
  }

  matching(search: string): string[] {
    const wanted = search.trim().toLowerCase();
    const matches = (name: string) => `${name}\n${this.label(name)}`.toLowerCase().includes(wanted);
    return wanted ? this.tree.data.names.filter(matches) : [];
  }

  highlight({ selected, search }: TreeState): void {
    const [chosen, found] = [new Set(selected), new Set(this.matching(search))];
    this.selected = chosen.size ? this.tree.shared((name) => chosen.has(name), false) : [];
    this.found = found.size ? this.tree.shared((name) => !found.has(name), false).map((none) => !none) : [];
  }

  isWanted(node: number): boolean {
    const { tree, found, selected } = this;
    return found[node] || node >= tree.nTips || (selected[node] && !selected[tree.data.parents[node]]);
  }
}

export class Scene {
  readonly panes: Pane[];
  readonly height: number;
  private readonly magnification: number;
  private readonly foot: number;

  /** `band` is the height that is wanted for the panes, if any. */
  constructor(
    private readonly view: View,
    private readonly sides: Side[],
    readonly width: number,
    band: number | null,
  ) {
    const { page } = view;
    const scale = Math.min(page.magnification, width / page.width);
    const [whole, legible] = [page.band * scale, (page.band * LEGIBLE_ROW) / page.panes[0].pitch];
    const usual =
      page.isRound || whole <= TALL ? whole : legible > TALLEST ? OVERVIEW : Math.max(legible, 0.85 * TALL);
    const height = Math.min(band ?? usual, page.isRound ? whole : Infinity);
    const y = page.top * scale;
    // A lone pane has all the width there is, for when it is zoomed.
    this.panes = page.panes.map((pane) => {
      const box = {
        x: pane.left * scale,
        y,
        width: page.panes.length > 1 ? pane.width * scale : width,
        height,
      };
      return new Pane(pane, box, page, scale, height / whole);
    });
    this.magnification = scale;
    this.foot = y + height;
    this.height = Math.ceil(this.foot + page.bottom * scale);
  }

  draw(painter: Painter): void {
    const { page } = this.view;
    const { magnification, width, height } = this;
    const fixed = (top: number): Lens => {
      return {
        across: magnification,
        down: magnification,
        left: 0,
        top,
        zoom: 1,
        magnification,
        width,
        height,
      };
    };
    painter.box(painter.theme.paper, 0, 0, width, height);
    paint(painter, page.header, fixed(0));
    paint(painter, page.footer, fixed(this.foot));
    for (const [index, pane] of this.panes.entries()) {
      const { lens, data } = pane;
      const side = this.sides[index];
      painter.within(pane.box, () => {
        if (side) drawSelection(painter, pane, side);
        pane.names = paint(painter, data.marks, lens, side).names;
        if (side && pane.rowHeight < LEGIBLE_ROW) drawFound(painter, pane, side);
      });
      const isBar = lens.left === 0 || page.isRound;
      if (lens.across === magnification && isBar) paint(painter, data.ruler, fixed(this.foot));
      else if (data.unit && data.ruler.length) this.drawScaleBar(painter, pane);
    }
  }

  /** The page's own bar or axis is true only at the page's scale. */
  private drawScaleBar(painter: Painter, { box, lens, data }: Pane): void {
    const [unit, size] = [data.unit * lens.across, this.view.page.font_size * this.magnification];
    const length = roundStep(Math.min(110, box.width / 4) / unit);
    const [left, y] = [box.x + size, this.foot + 0.75 * size];
    const right = left + length * unit;
    painter.stroke(painter.theme.ink, 1, 1, (pen) => {
      line(pen, left, y, right, y);
      for (const x of [left, right]) line(pen, x, y - 3, x, y + 3);
    });
    painter.text([brief(length)], [right + 6, y], 0, Infinity, 0.82 * size, painter.theme.ink);
  }
}

function paint(painter: Painter, marks: Mark[], lens: Lens, side?: Side): Lettering {
  const lettering = new Lettering(painter, lens, side);
  for (const mark of marks) {
    if (mark.kind === "texts") lettering.write(mark);
    else painter.shapes(mark, lens);
  }
  return lettering;
}

function drawSelection(painter: Painter, pane: Pane, { tree, selected }: Side): void {
  const nodes = [...selected.keys()].filter((node) => selected[node] && pane.shows(node));
  const [lens, width] = [pane.lens, Math.max(3, Math.min(7, pane.rowHeight / 2))];
  for (let first = 0; first < nodes.length; first += PER_PATH) {
    painter.stroke(painter.theme.accent, width, 0.3, (pen) => {
      for (const node of nodes.slice(first, first + PER_PATH)) pane.traceBranch(pen, tree, node, lens);
    });
  }
}

function drawFound(painter: Painter, pane: Pane, { tree, found }: Side): void {
  const { lens } = pane;
  for (const leaf of found.length ? tree.data.leaves.filter((node) => found[node]) : []) {
    const [x, y] = pane.at(leaf, lens);
    painter.box(painter.theme.mark, x - 2, y - 2, 4, 4);
  }
}

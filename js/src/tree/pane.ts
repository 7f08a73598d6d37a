// One pane of a page, seen through a camera: the pixel geometry that drawing and pointing share.

import { clamp } from "../numbers";
import { type Box, type Lens, type Line, line } from "./painter";
import type { Tree } from "./tree";
import type { Page, PaneData, Point } from "./view";

/** The zoom is counted from the view of the whole tree. x and y are in pixels. */
export interface Camera {
  zoom: number;
  x: number;
  y: number;
}

export const HOME: Camera = { zoom: 1, x: 0, y: 0 };
/** A rectangular tree is stretched only downwards until its rows are this many pixels tall. */
const ROOMY_ROW = 24;
const [START, END, FAR] = [0, 2, 4];

export class Pane {
  camera = HOME;
  /** Where names were last drawn: node and line. */
  names: [number, ...Line][] = [];

  /** `home` is the zoom of the page at which its band fills the box. */
  constructor(
    readonly data: PaneData,
    readonly box: Box,
    private readonly page: Page,
    private readonly magnification: number,
    private readonly home: number,
  ) {}

  get lens(): Lens {
    const { camera, magnification, home, box } = this;
    const fit = this.page.isRound ? home : 1;
    const stretch = this.stretch(camera.zoom);
    return {
      across: magnification * fit * stretch,
      down: magnification * home * camera.zoom,
      left: camera.x + (stretch * magnification * this.data.width * (1 - fit)) / 2,
      top: camera.y,
      zoom: home * camera.zoom,
      magnification,
      width: box.width,
      height: box.height,
    };
  }

  /** The pixels between neighbouring tips. */
  get rowHeight(): number {
    return this.data.pitch * this.lens.down;
  }

  /** The camera after zooming about a point and panning, kept where some of the tree is in sight. */
  moved(factor: number, aboutX: number, aboutY: number, panX = 0, panY = 0): Camera {
    const { camera, box } = this;
    const zoom = clamp(
      camera.zoom * factor,
      1,
      Math.max(16, (20 * ROOMY_ROW * camera.zoom) / this.rowHeight),
    );
    if (zoom === 1 && factor < 1) return HOME;
    const shifted = (from: number, about: number, before: number, after: number, pan: number, size: number) =>
      clamp(about - ((about - from) * after) / before + pan, size / 2 - size * after, size / 2);
    const x = shifted(camera.x, aboutX, this.stretch(camera.zoom), this.stretch(zoom), panX, box.width);
    const isFixed = this.page.isRigid && !this.page.isRound;
    return { zoom, x: isFixed ? 0 : x, y: shifted(camera.y, aboutY, camera.zoom, zoom, panY, box.height) };
  }

  /** Whether a node is outside every collapsed clade. */
  shows(node: number): boolean {
    return !Number.isNaN(this.data.nodes?.values[6 * node] ?? Number.NaN);
  }

  at(node: number, lens = this.lens, which = END): Point {
    const values = this.data.nodes?.values ?? [];
    return [
      values[6 * node + which] * lens.across + lens.left,
      values[6 * node + which + 1] * lens.down + lens.top,
    ];
  }

  /** The straight part of a node's branch. */
  branch(node: number, lens = this.lens): Line {
    return [...this.at(node, lens, START), ...this.at(node, lens)];
  }

  middle(node: number): Point {
    const [x, y, toX, toY] = this.branch(node);
    return [(x + toX) / 2, (y + toY) / 2];
  }

  /** From the parent, round the corner, to the far end of any triangle. */
  traceBranch(pen: CanvasPath, tree: Tree, node: number, lens: Lens): void {
    const [parent, start] = [
      this.at(tree.data.parents[node] < 0 ? node : tree.data.parents[node], lens),
      this.at(node, lens, START),
    ];
    line(pen, ...this.at(node, lens, FAR), ...start);
    const { centre } = this.data;
    if (!centre) {
      pen.lineTo(...parent);
      return;
    }
    const [x, y] = [centre[0] * lens.across + lens.left, centre[1] * lens.down + lens.top];
    // Clockwise from the top, as the rows run.
    const angleOf = ([atX, atY]: Point) => (Math.atan2(atX - x, y - atY) + 2 * Math.PI) % (2 * Math.PI);
    const [from, to] = [angleOf(start) - Math.PI / 2, angleOf(parent) - Math.PI / 2];
    pen.arc(x, y, Math.hypot(start[0] - x, start[1] - y), from, to, to < from);
  }

  /** The node whose branch, triangle or name is nearest to a point, or -1 if none is within `limit`. */
  nodeAt(x: number, y: number, limit: number): number {
    let [nearest, least] = [-1, limit];
    const consider = (node: number, fromX: number, fromY: number, toX: number, toY: number) => {
      const [dx, dy] = [toX - fromX, toY - fromY];
      const along = clamp(((x - fromX) * dx + (y - fromY) * dy) / (dx * dx + dy * dy || 1), 0, 1);
      const distance = Math.hypot(x - fromX - along * dx, y - fromY - along * dy);
      // At a fork the parent wins a tie, as it comes later.
      if (distance <= least + 1e-3) [nearest, least] = [node, distance];
    };
    for (const name of this.names) consider(...name);
    const [{ across, down, left, top }, v] = [this.lens, this.data.nodes?.values ?? []];
    for (let at = 0; at < v.length; at += 6)
      consider(
        at / 6,
        v[at] * across + left,
        v[at + 1] * down + top,
        v[at + FAR] * across + left,
        v[at + FAR + 1] * down + top,
      );
    return nearest;
  }

  /** How much more than at first the tree is stretched across. */
  private stretch(zoom: number): number {
    if (this.page.isRound) return zoom;
    const row = this.page.panes[0].pitch * this.magnification * this.home;
    return this.page.isRigid ? 1 : Math.max(1, zoom * Math.min(1, row / ROOMY_ROW));
  }
}

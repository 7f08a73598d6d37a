// The canvas of a tree viewer: drawing, the camera, and what the pointer and the keys do on it.

import { div, drawOnDemand, html, pointerIn, Tooltip } from "../dom";
import { brief, count } from "../numbers";
import { surface, themeOf } from "../theme";
import { Backdrop } from "./backdrop";
import { line, Painter } from "./painter";
import { type Camera, HOME, type Pane } from "./pane";
import { Scene, Side } from "./scene";
import type { TreeState } from "./state";
import { decoded, type View } from "./view";

/** A node of the first (0) or second (1) tree. */
export interface Spot {
  side: number;
  node: number;
}

export interface StageEvents {
  choose(spot: Spot | null, adding: boolean): void;
  collapse(spot: Spot): void;
  move(node: number, onto: number): void;
  /** The keyboard's place, or the clade in hand, has changed. */
  focused(): void;
}

const HELP =
  "Tree. Arrow keys go from node to node, Enter selects, C collapses, plus and minus zoom, Shift and arrows pan.";
const DRAG_PIXELS = 4;
const PAN_PIXELS = 60;
const READABLE_ROW = 18;

function opened(state: TreeState): [View, Side[]] {
  const view = decoded(state.view);
  const sides = view.trees.map((_, index) => new Side(view, index));
  for (const side of sides) side.highlight(state);
  return [view, sides];
}

export class Stage {
  readonly canvas = html("canvas", { tabindex: 0, role: "application", "aria-label": HELP });
  readonly element = div("pw-stage", this.canvas);
  view: View;
  sides: Side[];
  focus: Spot | null = null;
  /** The clade that is being moved, or -1. */
  inHand = -1;
  private readonly tooltip = new Tooltip(this.element);
  private readonly backdrop = new Backdrop(() => this.redraw());
  private readonly redraw: () => void;
  private fitted: Scene | null = null;
  private fittedWidth = 0;
  private camera = HOME;
  /** The clade that had the focus until an edit broke it up. An undo gives the focus back. */
  private lastFocus: [number, string[]] = [0, []];
  private hover: Spot | null = null;
  private press: { x: number; y: number; spot: Spot | null; dragging: boolean } | null = null;
  private pointer: [number, number] | null = null;

  constructor(
    private state: TreeState,
    private readonly events: StageEvents,
    signal: AbortSignal,
  ) {
    [this.view, this.sides] = opened(state);
    this.redraw = drawOnDemand(this.element, signal, () => this.draw());
    const { canvas } = this;
    canvas.addEventListener("pointerdown", (event) => this.pressed(event));
    canvas.addEventListener("pointermove", (event) => this.pointed(event));
    canvas.addEventListener("pointerup", (event) => this.released(event));
    canvas.addEventListener("pointercancel", () => this.take(-1));
    canvas.addEventListener("pointerleave", () => this.setHover(null));
    canvas.addEventListener("dblclick", () => this.hover && events.collapse(this.hover));
    canvas.addEventListener("wheel", (event) => this.wheeled(event), { passive: false });
    canvas.addEventListener("keydown", (event) => this.keyed(event) && event.preventDefault());
  }

  show(state: TreeState): void {
    const old = this.state;
    this.state = state;
    if (old.view !== state.view) this.open();
    else if (old.selected !== state.selected || old.search !== state.search) {
      for (const side of this.sides) side.highlight(state);
      this.backdrop.forget();
    }
    if (old.height !== state.height) this.fitted = null;
    if (state.isGone) this.inHand = -1;
    this.redraw();
  }

  get paneHeight(): number {
    return this.scene.panes[0].box.height;
  }

  nameOf({ side, node }: Spot): string {
    const { tree } = this.sides[side];
    if (node < tree.nTips) return this.sides[side].label(tree.data.names[node]);
    const size = `${node === tree.root ? "All" : "Clade of"} ${count(tree.size(node), "tip")}`;
    return tree.data.clades.find(([named]) => named === node)?.[1] ?? tree.data.labels[node] ?? size;
  }

  /** Where on the canvas the middle of a node's branch is. */
  locate({ side, node }: Spot): [number, number] {
    const pane = this.scene.panes[side];
    const [x, y] = pane.middle(node);
    return [pane.box.x + x, pane.box.y + y];
  }

  zoom(factor: number): void {
    const pane = this.scene.panes[this.focus?.side ?? 0];
    const { width, height } = pane.box;
    const [x, y] =
      this.focus && pane.shows(this.focus.node) ? pane.at(this.focus.node) : [width / 2, height / 2];
    this.look(factor ? pane.moved(factor, x, y) : HOME);
  }

  /** Puts the keyboard's place on a node and brings it into sight, with names legible if `closely`. */
  reveal(spot: Spot, closely = false): void {
    const pane = this.scene.panes[spot.side];
    const { width, height } = pane.box;
    let { node } = spot;
    while (!pane.shows(node)) node = this.sides[spot.side].tree.data.parents[node];
    this.focus = { ...spot, node };
    const zooming = closely && pane.rowHeight < READABLE_ROW / 2.2;
    if (zooming) this.look(pane.moved(READABLE_ROW / pane.rowHeight, ...pane.at(node)));
    const back = (at: number, size: number) => (at < 0 || at > size ? size / 2 - at : 0);
    const [x, y] = pane.at(node);
    this.look(pane.moved(1, 0, 0, back(x, width), zooming ? height / 2 - y : back(y, height)));
    this.events.focused();
  }

  /** Picks up a clade to be put down on another branch, or with -1 lets go. */
  take(node: number): void {
    this.inHand = node;
    this.press = this.pointer = null;
    this.events.focused();
    this.redraw();
  }

  /** Takes up a new view, and keeps the user's place in it. */
  private open(): void {
    const [{ page }, before] = [this.view, this.sides];
    [this.view, this.sides] = opened(this.state);
    if (this.focus) this.lastFocus = [this.focus.side, before[this.focus.side].tree.clade(this.focus.node)];
    const [side, clade] = this.lastFocus;
    const node = this.sides[side]?.tree.find(clade) ?? -1;
    this.focus = node < 0 ? null : { side, node };
    if (this.focus) this.lastFocus = [0, []];
    if (this.inHand >= 0) this.inHand = this.sides[0].tree.find(before[0].tree.clade(this.inHand));
    const kindOf = ({ isRound, isRigid, panes }: View["page"]) =>
      `${isRound} ${isRigid} ${Boolean(panes[0].centre)}`;
    if (kindOf(page) !== kindOf(this.view.page) || before[0].tree.nTips !== this.sides[0].tree.nTips)
      this.camera = HOME;
    if (this.press) this.press.spot = null;
    this.fitted = null;
    this.setHover(null);
  }

  private get scene(): Scene {
    const width = this.element.clientWidth || this.fittedWidth || 640;
    if (!this.fitted || width !== this.fittedWidth) {
      this.fitted = new Scene(this.view, this.sides, width, this.state.height ?? this.view.height);
      this.fittedWidth = width;
      for (const pane of this.fitted.panes) pane.camera = this.camera;
    }
    return this.fitted;
  }

  private look(camera: Camera): void {
    this.camera = camera;
    for (const pane of this.scene.panes) pane.camera = camera;
    this.tooltip.hide();
    this.redraw();
  }

  private draw(): void {
    const { scene, hover, focus, inHand, pointer } = this;
    const theme = themeOf(this.element);
    const painter = new Painter(surface(this.canvas, scene.width, scene.height), theme);
    const ring = (colour: string, [x, y]: number[], radius: number, width: number) =>
      painter.stroke(colour, width, 1, (pen) => pen.arc(x, y, radius, 0, 2 * Math.PI));
    this.backdrop.paint(painter, scene);
    for (const [side, { tree }] of this.sides.entries()) {
      const pane = scene.panes[side];
      painter.within(pane.box, () => {
        if (hover?.side === side)
          painter.stroke(inHand < 0 ? theme.accent : theme.mark, 6, 0.5, (pen) =>
            line(pen, ...pane.branch(hover.node)),
          );
        if (focus?.side === side && pane.shows(focus.node)) ring(theme.accent, pane.at(focus.node), 4.5, 2);
        if (inHand < 0 || side) return;
        const { lens } = pane;
        painter.stroke(theme.mark, 2.5, 1, (pen) => {
          for (let node = 0; node <= inHand; node++)
            if (pane.shows(node) && tree.holds(inHand, node)) pane.traceBranch(pen, tree, node, lens);
        });
        const target = pointer ? hover : focus;
        const end = target && this.canDrop(target) ? pane.middle(target.node) : pointer;
        if (!end) return;
        painter.stroke(theme.mark, 1.5, 1, (pen) => line(pen, ...pane.at(inHand), ...end), [5, 4]);
        ring(theme.mark, end, 2, 4);
      });
    }
    this.element.dataset.drawn = String(Number(this.element.dataset.drawn ?? 0) + 1);
  }

  /** Whether moving the clade in hand to a branch gives another tree. */
  private canDrop({ side, node }: Spot): boolean {
    const { tree } = this.sides[0];
    const parent = tree.data.parents[this.inHand];
    const beside =
      tree.children[parent].length === 2 && (node === parent || tree.data.parents[node] === parent);
    return side === 0 && node !== tree.root && !beside && !tree.holds(this.inHand, node);
  }

  private paneAt(event: MouseEvent): [Pane, number, number, number] {
    const [x, y] = pointerIn(this.canvas, event);
    const panes = this.scene.panes.slice(0, this.sides.length);
    const side = Math.max(
      0,
      panes.findLastIndex((pane) => pane.box.x <= x),
    );
    return [panes[side], side, x - panes[side].box.x, y - panes[side].box.y];
  }

  private spotAt(event: MouseEvent): Spot | null {
    const [pane, side, x, y] = this.paneAt(event);
    const node = pane.nodeAt(x, y, this.inHand < 0 ? 9 : 20);
    return node < 0 || (this.inHand >= 0 && !this.canDrop({ side, node })) ? null : { side, node };
  }

  private setHover(spot: Spot | null): void {
    if (spot?.node !== this.hover?.node || spot?.side !== this.hover?.side) this.redraw();
    this.hover = spot;
    this.canvas.style.cursor = this.inHand >= 0 ? "grabbing" : spot ? "pointer" : "grab";
    if (!spot) this.tooltip.hide();
  }

  private pressed(event: PointerEvent): void {
    if (event.button) return;
    this.canvas.setPointerCapture(event.pointerId);
    this.press = { x: event.clientX, y: event.clientY, spot: this.spotAt(event), dragging: false };
  }

  private pointed(event: PointerEvent): void {
    const { press } = this;
    const [pane, , x, y] = this.paneAt(event);
    if (
      press &&
      !press.dragging &&
      Math.hypot(event.clientX - press.x, event.clientY - press.y) > DRAG_PIXELS
    ) {
      press.dragging = true;
      const { spot } = press;
      if (
        this.state.edit &&
        !this.state.isGone &&
        this.inHand < 0 &&
        spot?.side === 0 &&
        spot.node !== this.sides[0].tree.root
      ) {
        this.inHand = spot.node;
        this.events.focused();
      }
    }
    if (press?.dragging && this.inHand < 0) {
      this.look(pane.moved(1, 0, 0, event.clientX - press.x, event.clientY - press.y));
      [press.x, press.y] = [event.clientX, event.clientY];
      return;
    }
    const spot = this.spotAt(event);
    this.setHover(spot);
    if (this.inHand >= 0) {
      this.pointer = [x, y];
      this.tooltip.hide();
      this.redraw();
    } else if (spot) {
      this.tooltip.show(...pointerIn(this.canvas, event), this.nameOf(spot), this.details(spot));
    }
  }

  private released(event: PointerEvent): void {
    const { press } = this;
    this.press = null;
    if (!press) return;
    const spot = this.spotAt(event);
    if (this.inHand >= 0) this.drop(spot);
    else if (!press.dragging) {
      this.focus = spot;
      this.events.choose(spot, event.shiftKey || event.ctrlKey || event.metaKey);
    }
  }

  private drop(spot: Spot | null): void {
    const node = this.inHand;
    if (spot && this.canDrop(spot)) this.events.move(node, spot.node);
    this.focus = { side: 0, node };
    this.take(-1);
  }

  /** The wheel scrolls the notebook unless the user has clicked on the tree, or pinches, or holds Ctrl. */
  private wheeled(event: WheelEvent): void {
    const [pane, , x, y] = this.paneAt(event);
    const pixels = event.deltaMode ? 16 : 1;
    if (event.ctrlKey || event.metaKey)
      this.look(pane.moved(Math.exp(-Math.max(-60, Math.min(60, event.deltaY * pixels)) / 150), x, y));
    else if (this.camera.zoom > 1 && document.activeElement === this.canvas) {
      this.look(pane.moved(1, 0, 0, -event.deltaX * pixels, -event.deltaY * pixels));
    } else return;
    event.preventDefault();
    event.stopPropagation();
  }

  /** Returns whether the key was ours. */
  private keyed({ key, shiftKey, ctrlKey, metaKey, altKey }: KeyboardEvent): boolean {
    if (ctrlKey || metaKey || altKey) return false;
    const { focus } = this;
    const arrow = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] }[key];
    const zoom = { "+": 1.5, "=": 1.5, "-": 1 / 1.5, "0": 0 }[key];
    if (arrow && shiftKey)
      this.look(this.scene.panes[0].moved(1, 0, 0, -PAN_PIXELS * arrow[0], -PAN_PIXELS * arrow[1]));
    else if (arrow) this.walk(arrow[0], arrow[1]);
    else if (zoom !== undefined) this.zoom(zoom);
    else if (key === "Escape" && this.inHand >= 0) this.take(-1);
    else if (key === "Escape") {
      this.focus = null;
      this.events.choose(null, false);
    } else if (key === "Enter" || key === " ") {
      if (this.inHand >= 0) this.drop(focus);
      else this.events.choose(focus, shiftKey);
    } else if (key === "c" && focus) this.events.collapse(focus);
    else return false;
    return true;
  }

  /** Left goes to the parent, right to the first child, up and down to the neighbouring clade. */
  private walk(right: number, down: number): void {
    const { side, node } = this.focus ?? { side: 0, node: -1 };
    const { tree } = this.sides[side];
    const { parents, leaves } = tree.data;
    let next = node;
    if (node < 0) next = leaves[0];
    else if (right < 0 && node !== tree.root) next = parents[node];
    else if (right > 0 && !leaves.includes(node)) next = tree.children[node][0];
    else if (down) {
      const siblings = leaves.includes(node) ? leaves : (tree.children[parents[node]] ?? []);
      next = siblings[siblings.indexOf(node) + down] ?? node;
    }
    this.pointer = null;
    this.reveal({ side, node: next });
  }

  private details({ side, node }: Spot): [string, string][] {
    const { tree } = this.sides[side];
    const { names, lengths, support, annotations, marked } = tree.data;
    const length = lengths[node];
    const rows: [string, string][] = [];
    if (node < tree.nTips && this.nameOf({ side, node }) !== names[node]) rows.push(["name", names[node]]);
    if (length !== null && node !== tree.root) rows.push(["length", brief(length)]);
    for (const [kind, values] of Object.entries(support)) {
      const value = values[node];
      if (value !== null) rows.push([kind, `${brief(100 * value, 3)}%`]);
    }
    if (marked.includes(node)) rows.push(["split", "not in the other tree"]);
    const tip = this.sides[0].tree.tips.get(names[node]) ?? -1;
    for (const [heading, texts] of this.view.details) if (texts[tip]) rows.push([heading, texts[tip]]);
    return [...rows, ...Object.entries(annotations[node] ?? {})].slice(0, 16);
  }
}

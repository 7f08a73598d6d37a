// The tree viewer: data in, an element out. It knows nothing of kernels or widgets.

import { button, type Choices, choice, div, download, frame, html, mount, offer, span } from "../dom";
import { count } from "../numbers";
import { EditBar } from "./editBar";
import { savePng, saveSvg } from "./exports";
import type { Shape } from "./layout";
import { newick } from "./newick";
import { QuestionBar } from "./questionBar";
import { ladderized, midpointRooted, rootedOn } from "./rearrange";
import { matches } from "./scene";
import { nodeName, type Spot, Stage } from "./stage";
import { DEFAULTS, type Edit, type TreeState } from "./state";

export interface TreeHooks {
  /** The user has changed some of the state. */
  changed?(patch: Partial<TreeState>): void;
  edited?(edit: Edit): void;
  /** Takes the place of the viewer's own Newick export, which leaves out annotations. */
  saveNewick?(): void;
}

export interface TreeViewer {
  update(patch: Partial<TreeState>): void;
  /** Where on the page the branch above these tips is, or null if they are no clade. */
  locate(names: string[], side?: number): [number, number] | null;
}

const SHAPES: Choices = [
  ["rectangular", "Rectangular"],
  ["circular", "Circular"],
  ["unrooted", "Unrooted"],
];
const SCALES: Choices = [
  ["", "Phylogram"],
  ["cladogram", "Cladogram"],
];

/** Draws a tree in `parent` until `signal` aborts. */
export function treeViewer(
  parent: HTMLElement,
  initial: Partial<TreeState> & Pick<TreeState, "tree">,
  signal: AbortSignal,
  hooks: TreeHooks = {},
): TreeViewer {
  let state: TreeState = { ...DEFAULTS, ...initial };
  const tree = () => stage.figures[0].tree;

  function update(patch: Partial<TreeState>) {
    state = { ...state, ...patch };
    stage.show(state);
    refresh();
  }

  function change(patch: Partial<TreeState>) {
    update(patch);
    hooks.changed?.(patch);
  }

  function choose(spot: Spot | null, adding: boolean) {
    const clade = spot ? stage.figures[spot.side].tree.clade(spot.node) : [];
    const chosen = new Set(adding ? state.selected : []);
    const remove = clade.every((name) => chosen.has(name));
    for (const name of clade) chosen[remove ? "delete" : "add"](name);
    change({ selected: [...chosen] });
  }

  function collapse({ side, node }: Spot) {
    const { tree } = stage.figures[side];
    if (node < tree.nTips || node === tree.root) return;
    const others = state.collapsed.filter((names) => tree.find(names) !== node);
    change({ collapsed: others.length < state.collapsed.length ? others : [...others, tree.clade(node)] });
  }

  const move = (node: number, onto: number) =>
    hooks.edited?.({ action: "move", clade: tree().clade(node), onto: tree().clade(onto) });
  const stage: Stage = new Stage(state, { choose, collapse, move, focused: () => refresh() }, signal);
  const editBar = new EditBar(stage, (edit) => hooks.edited?.(edit));
  const questionBar = new QuestionBar((edit) => hooks.edited?.(edit));

  const shape = choice("Layout", SHAPES, (value) => change({ shape: value as Shape }));
  const scale = choice("Branch lengths", SCALES, (value) => change({ cladogram: Boolean(value) }));
  const support = choice("Support", [], (value) => change({ support: value || null }));
  const midpoint = button("Midpoint", "Root halfway between the farthest tips", () =>
    change({ tree: midpointRooted(tree()) }),
  );
  const search = html("input", { type: "search", placeholder: "Find a name", "aria-label": "Find a name" });
  search.addEventListener("input", () => change({ search: search.value }));
  search.addEventListener("keydown", ({ key }) => {
    const found = state.tree.names.filter((name) => matches(name, state.search));
    if (key !== "Enter" || !found.length) return;
    const next = found[(found.indexOf(state.tree.names[stage.focus?.node ?? -1]) + 1) % found.length];
    change({ selected: found });
    stage.reveal({ side: 0, node: tree().find([next]) }, true);
  });
  const saveNewick = hooks.saveNewick ?? (() => download("tree.nwk", new Blob([newick(tree())])));
  const toolbar = div(
    "pw-bar",
    shape,
    scale,
    support,
    span(
      "pw-group",
      button("Ladderize", "Sort clades by size; again for the other way", () =>
        change({ tree: ladderized(tree()) }),
      ),
      midpoint,
    ),
    search,
    span(
      "pw-group",
      button("−", "Zoom out", () => stage.zoom(1 / 1.6)),
      button("+", "Zoom in", () => stage.zoom(1.6)),
      button("Fit", "Show the whole tree", () => stage.zoom(0)),
    ),
    span(
      "pw-group",
      button("SVG", "Save a vector picture", () => saveSvg(state)),
      button("PNG", "Save a bitmap picture", () => savePng(state)),
      button("Newick", "Save the tree", saveNewick),
    ),
  );

  const caption = html("span", { class: "pw-caption", role: "status" });
  const fold = button(
    "Collapse",
    "Draw this clade as a triangle, or open it",
    () => stage.focus && collapse(stage.focus),
  );
  const reroot = button(
    "Root here",
    "Put the root on this branch",
    () => stage.focus && change({ tree: rootedOn(tree(), stage.focus.node) }),
  );
  const footer = div("pw-bar pw-footer", caption, fold, reroot, questionBar.buttons, editBar.branch);

  function describe(): string {
    const { focus, inHand } = stage;
    const place = focus && nodeName(stage.figures[focus.side].tree, focus.node);
    if (inHand >= 0) {
      const target = focus && focus.node !== inHand ? ` Enter puts it beside ${place}.` : "";
      return `Moving ${nodeName(tree(), inHand)}: choose a branch, or press Escape.${target}`;
    }
    if (place) return place;
    if (state.search.trim())
      return count(state.tree.names.filter((name) => matches(name, state.search)).length, "match", "matches");
    if (state.selected.length) return `${count(state.selected.length, "tip")} selected`;
    return state.edit
      ? "Drag a clade onto another branch, or click a branch for more."
      : "Click a branch to select, collapse or reroot. Drag to pan; Ctrl and the wheel zoom.";
  }

  function refresh() {
    const { focus, figures, inHand } = stage;
    const kinds = [...new Set(figures.flatMap((figure) => Object.keys(figure.tree.data.support)))];
    const each: Choices =
      kinds.length > 1 || kinds.includes(state.support ?? "") ? kinds.map((kind) => [kind, kind]) : [];
    const all: Choices = each.length === 1 ? [] : [["all", kinds.join("/")]];
    offer(support, [...all, ...each, ["", "No support"]], state.support ?? "");
    support.hidden = !kinds.length;
    toolbar.hidden = footer.hidden = !state.toolbar;
    shape.value = state.shape;
    scale.value = state.cladogram || !tree().hasLengths ? "cladogram" : "";
    scale.disabled = midpoint.disabled = !tree().hasLengths;
    if (document.activeElement !== search) search.value = state.search;
    const figure =
      focus && inHand < 0 && focus.node !== figures[focus.side].tree.root ? figures[focus.side] : null;
    fold.hidden = !focus || !figure || focus.node < figure.tree.nTips;
    fold.textContent = focus && figure?.layout.collapsed.has(focus.node) ? "Expand" : "Collapse";
    reroot.hidden = figure !== figures[0];
    caption.textContent = describe();
    caption.classList.toggle("pw-faint", !focus && inHand < 0);
    editBar.show(state.edit);
    questionBar.show(state.questions, tree(), state.selected);
  }

  const viewer: TreeViewer = {
    update,
    locate(names, side = 0) {
      const node = stage.figures[side].tree.find(names);
      if (node < 0) return null;
      const [x, y] = stage.locate({ side, node });
      const corner = stage.canvas.getBoundingClientRect();
      return [corner.left + x, corner.top + y];
    },
  };
  // The element carries its viewer, for scripts that drive the page.
  const element = Object.assign(
    frame("tree", toolbar, editBar.status, stage.element, footer, questionBar.answer, editBar.parts),
    { viewer },
  );
  mount(parent, element, signal);
  refresh();
  return viewer;
}

// The tree viewer. It shows what its host sends, and asks the host for every change of the figure.

import { button, div, download, frame, html, mount, onCommit, replace, span } from "../dom";
import { count } from "../numbers";
import { Controls } from "./controls";
import { EditBar } from "./editBar";
import { QuestionBar } from "./questionBar";
import { type Spot, Stage } from "./stage";
import { type Action, DEFAULTS, type Reply, type TreeState } from "./state";

/** A notebook's kernel, or the Jupyter server. Without one, a tree can only be looked at. */
export interface TreeHost {
  /** The user has changed the selection or the search. */
  changed?(patch: Partial<TreeState>): void;
  ask?(action: Action): Promise<Reply>;
  upload?(id: string, file: File): Promise<Reply>;
}

export interface TreeViewer {
  update(patch: Partial<TreeState>): void;
  /** In pixels, without the titles and the legends. */
  paneHeight(): number;
  /** Where on the page the branch above these tips is, or null if they are no clade. */
  locate(names: string[], side?: number): [number, number] | null;
}

const PATIENCE_MS = 1200;

/** Draws a tree in `parent` until `signal` aborts. */
export function treeViewer(
  parent: HTMLElement,
  initial: Partial<TreeState> & Pick<TreeState, "view">,
  signal: AbortSignal,
  host: TreeHost = {},
): TreeViewer {
  let state: TreeState = { ...DEFAULTS, ...initial };
  let [said, waiting, isLate] = [[] as string[], 0, false];
  const tree = () => stage.sides[0].tree;

  function update(patch: Partial<TreeState>) {
    state = { ...state, ...patch };
    stage.show(state);
    // Another tree need not have the tips of the last.
    if (patch.view) state = { ...state, selected: state.selected.filter((name) => tree().tips.has(name)) };
    if (patch.view && !code.hidden) showCode();
    refresh();
  }

  function change(patch: Partial<TreeState>) {
    update(patch);
    host.changed?.(patch);
  }

  async function attend(answer: Promise<Reply> | undefined, isQuiet = false): Promise<Reply | undefined> {
    if (!answer) return;
    const timer = setTimeout(() => {
      isLate = true;
      refresh();
    }, PATIENCE_MS);
    element.ariaBusy = String(++waiting > 0);
    const reply = await answer;
    clearTimeout(timer);
    element.ariaBusy = String(--waiting > 0);
    isLate &&= waiting > 0;
    if (!isQuiet) said = reply.said;
    if (!signal.aborted) refresh();
    return reply;
  }

  const ask = (action: Action) => attend(state.isGone ? undefined : host.ask?.(action));
  const cladeOf = ({ side, node }: Spot) => stage.sides[side].tree.clade(node);
  const atFocus = (action: "reroot" | "rotate" | "collapse") => () =>
    stage.focus && ask({ action, clade: cladeOf(stage.focus) });

  async function save(what: string) {
    const reply = await ask({ action: "file", what });
    if (reply?.file) download(reply.file.name, reply.file);
  }

  async function showCode() {
    const reply = await attend(host.ask?.({ action: "file", what: "python" }), true);
    code.textContent = (await reply?.file?.text()) ?? "";
  }

  function choose(spot: Spot | null, adding: boolean) {
    const clade = spot ? cladeOf(spot) : [];
    const chosen = new Set(adding ? state.selected : []);
    const remove = clade.every((name) => chosen.has(name));
    for (const name of clade) chosen[remove ? "delete" : "add"](name);
    change({ selected: [...chosen] });
  }

  function collapse(spot: Spot) {
    const { nTips, root } = stage.sides[spot.side].tree;
    if (spot.node >= nTips && spot.node < root) ask({ action: "collapse", clade: cladeOf(spot) });
  }

  const move = (node: number, onto: number) =>
    ask({ action: "move", clade: tree().clade(node), onto: tree().clade(onto) });
  const stage: Stage = new Stage(state, { choose, collapse, move, focused: () => refresh() }, signal);
  const editBar = new EditBar(stage, ask);
  const questionBar = new QuestionBar(ask);
  const controls = new Controls({
    set: (id, value) => ask({ action: "set", id, value }),
    upload: host.upload && ((id, file) => attend(host.upload?.(id, file))),
  });

  const midpoint = button("Midpoint", "Root halfway between the farthest tips", () =>
    ask({ action: "midpoint" }),
  );
  const search = html("input", { type: "search", placeholder: "Find a name", "aria-label": "Find a name" });
  search.addEventListener("input", () => change({ search: search.value }));
  search.addEventListener("keydown", ({ key }) => {
    const found = stage.sides[0].matching(state.search);
    if (key !== "Enter" || !found.length) return;
    const next = found[(found.indexOf(tree().data.names[stage.focus?.node ?? -1]) + 1) % found.length];
    change({ selected: found });
    stage.reveal({ side: 0, node: tree().find([next]) }, true);
  });
  const code = html("pre", {
    class: "pw-figure-code",
    tabindex: 0,
    "aria-label": "The figure in Python",
    hidden: "",
  });
  const opener = (label: string, hint: string, part: HTMLElement, opened: () => void) => {
    const control = button(label, hint, () => {
      control.ariaExpanded = String(!part.toggleAttribute("hidden"));
      if (!part.hidden) opened();
    });
    control.ariaExpanded = "false";
    return control;
  };
  const hosted = [
    controls.bar,
    span(
      "pw-group",
      button("Ladderize", "Sort clades by size; again for the other way", () => ask({ action: "ladderize" })),
      midpoint,
    ),
    span(
      "pw-group",
      opener("Figure", "Names, colours, clades, tracks and the page", controls.panel, refresh),
      opener("Python", "The code for the figure as it stands", code, showCode),
    ),
    span(
      "pw-group",
      ...["PDF", "SVG", "PNG"].map((format) =>
        button(format, `Save the figure as ${format}`, () => save(format.toLowerCase())),
      ),
      button("Newick", "Save the tree", () => save("newick")),
    ),
  ];
  const zooms = span(
    "pw-group",
    button("−", "Zoom out", () => stage.zoom(1 / 1.6)),
    button("+", "Zoom in", () => stage.zoom(1.6)),
    button("Fit", "Show the whole tree", () => stage.zoom(0)),
  );
  const toolbar = div("pw-bar", ...hosted.slice(0, 2), search, zooms, ...hosted.slice(2));

  const caption = html("span", { class: "pw-caption", role: "status" });
  const fold = button("Collapse", "Draw this clade as a triangle, or open it", atFocus("collapse"));
  const rotate = button("Rotate", "Swap the branches that leave this node", atFocus("rotate"));
  const reroot = button("Root here", "Put the root on this branch", atFocus("reroot"));
  const name = html("input", {
    type: "text",
    placeholder: "Name this clade",
    "aria-label": "Name this clade",
  });
  // Leaving the field by a click on another branch moves the focus before the change is heard.
  let named: string[] = [];
  name.addEventListener("input", () => {
    named = stage.focus ? cladeOf(stage.focus) : [];
  });
  onCommit(name, (text) => ask({ action: "name", clade: named, name: text }));
  const branchTools = span("pw-bar", fold, rotate, reroot, name);
  const footer = div("pw-bar pw-footer", caption, branchTools, questionBar.buttons, editBar.branch);
  const [problems, notices] = [html("div", { class: "pw-error", role: "alert" }), div("pw-faint pw-notices")];

  function describe(): string {
    const { focus, inHand } = stage;
    const place = focus && stage.nameOf(focus);
    if (isLate && !state.isGone) return "Waiting for the kernel, which is busy…";
    if (inHand >= 0) {
      const target = focus && focus.node !== inHand ? ` Enter puts it beside ${place}.` : "";
      return `Moving ${stage.nameOf({ side: 0, node: inHand })}: choose a branch, or press Escape.${target}`;
    }
    if (place) return place;
    if (state.search.trim()) return count(stage.sides[0].matching(state.search).length, "match", "matches");
    if (state.selected.length) return `${count(state.selected.length, "tip")} selected`;
    if (state.isGone) return "Drag to pan; Ctrl and the wheel zoom.";
    return state.edit
      ? "Drag a clade onto another branch, or click a branch for more."
      : "Click a branch to name, collapse, rotate or reroot. Drag to pan; Ctrl and the wheel zoom.";
  }

  function refresh() {
    const { focus, sides, inHand, view } = stage;
    const isLive = Boolean(host.ask) && !state.isGone;
    toolbar.hidden = footer.hidden = !state.toolbar;
    if (!isLive || !state.toolbar) controls.panel.hidden = code.hidden = true;
    controls.show(view.controls);
    for (const part of hosted) part.hidden = !isLive;
    midpoint.disabled = !tree().hasLengths;
    if (document.activeElement !== search) search.value = state.search;
    branchTools.hidden = !isLive || !focus || inHand >= 0;
    if (focus) {
      const { nTips, root, data } = sides[focus.side].tree;
      const [isTip, isRoot, isSecond] = [focus.node < nTips, focus.node === root, focus.side > 0];
      [fold.hidden, rotate.hidden, reroot.hidden, name.hidden] = [
        isTip || isRoot,
        isTip || isSecond,
        isRoot || isSecond,
        isSecond,
      ];
      fold.textContent = data.leaves.includes(focus.node) ? "Expand" : "Collapse";
      if (document.activeElement !== name)
        name.value = data.clades.find(([node]) => node === focus.node)?.[1] ?? "";
    }
    caption.textContent = describe();
    caption.classList.toggle("pw-faint", !focus && inHand < 0);
    const news = said.filter((sentence) => !view.page.notices.includes(sentence));
    [problems.textContent, problems.hidden] = [news.join("\n"), !news.length];
    replace(notices, state.toolbar ? view.page.notices.map((sentence) => div("", sentence)) : []);
    editBar.show(state.edit, isLive);
    questionBar.show(isLive ? state.questions : null, tree(), state.selected);
  }

  const viewer: TreeViewer = {
    update,
    paneHeight: () => stage.paneHeight,
    locate(names, side = 0) {
      const node = stage.sides[side].tree.find(names);
      if (node < 0) return null;
      const [x, y] = stage.locate({ side, node });
      const corner = stage.canvas.getBoundingClientRect();
      return [corner.left + x, corner.top + y];
    },
  };
  const main = div("pw-main", stage.element, footer, problems, notices, code);
  // The element carries its viewer, for scripts that drive the page.
  const element = Object.assign(
    frame(
      "tree",
      toolbar,
      editBar.status,
      div("pw-beside", main, controls.panel),
      questionBar.answer,
      editBar.parts,
    ),
    { viewer },
  );
  mount(parent, element, signal);
  refresh();
  return viewer;
}

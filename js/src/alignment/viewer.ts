// The alignment viewer: data in, an element out. It knows nothing of kernels or widgets.

import {
  button,
  div,
  drawOnDemand,
  frame,
  html,
  mount,
  pointerIn,
  replace,
  span,
  swatch,
  Tooltip,
  toggle,
} from "../dom";
import { brief, clamp, count, fixed } from "../numbers";
import { surface, themeOf } from "../theme";
import { type AlignmentState, Sheet } from "./sheet";

const HELP = "Alignment. Arrow keys go from cell to cell, Enter selects the row, plus and minus zoom.";
const DEFAULTS = { order: null, tracks: [], selected: [], site: null, differences: false, height: null };
/** Browsers cannot scroll an element much wider than this; beyond it, a pixel of scroll is several of cells. */
const WIDEST = 8e6;
const SCROLLBAR = 16;

/** Draws an alignment in `parent` until `signal` aborts. `changed` hears what the user changes. */
export function alignmentViewer(
  parent: HTMLElement,
  initial: Partial<AlignmentState> & Pick<AlignmentState, "alignment">,
  signal: AbortSignal,
  changed: (patch: Partial<AlignmentState>) => void = () => {},
): { update(patch: Partial<AlignmentState>): void } {
  let state: AlignmentState = { ...DEFAULTS, ...initial };
  let sheet = new Sheet(state.alignment, state.order, state.tracks);
  let zoom = sheet.zooms.length - 2;
  let cursor: number | null = null;

  const canvas = html("canvas");
  const content = div("pw-content", canvas);
  const scroller = html(
    "div",
    { class: "pw-scroller", tabindex: 0, role: "application", "aria-label": HELP },
    content,
  );
  const stage = div("pw-stage", scroller);
  const tooltip = new Tooltip(stage);
  const summary = html("span", { class: "pw-faint pw-reading", role: "status" });
  const legend = div("pw-bar");
  const [differencesLabel, differences] = toggle("Differences only", (on) => change({ differences: on }));
  const goTo = html("input", {
    type: "number",
    min: 1,
    placeholder: "Go to site",
    "aria-label": "Go to site",
  });

  const gutter = () => sheet.gutter(scroller.clientWidth);
  const fullWidth = () => gutter() + state.alignment.nSites * sheet.zooms[zoom][0];
  const gearing = () =>
    fullWidth() > WIDEST ? (fullWidth() - scroller.clientWidth) / (WIDEST - scroller.clientWidth) : 1;
  const scrolled = () => Math.round(scroller.scrollLeft * gearing());

  function resize() {
    const full = sheet.top + sheet.order.length * sheet.zooms[zoom][1];
    const bar = scroller.isConnected ? scroller.offsetHeight - scroller.clientHeight : SCROLLBAR;
    Object.assign(content.style, { width: `${Math.min(WIDEST, fullWidth())}px`, height: `${full}px` });
    scroller.style.height = `${Math.min(full + bar, state.height ?? sheet.top + 400)}px`;
  }

  const redraw = drawOnDemand(stage, signal, () => {
    resize();
    // Until it is on the page there is nothing to scroll.
    if (!stage.dataset.drawn) reveal(null, state.site);
    const [width, height] = [Math.min(scroller.clientWidth, fullWidth()), scroller.clientHeight];
    const view = {
      width: scroller.clientWidth,
      height,
      cell: sheet.zooms[zoom],
      x: scrolled(),
      y: Math.round(scroller.scrollTop),
      cursor,
    };
    sheet.draw(surface(canvas, width, height), themeOf(stage), state, view);
    stage.dataset.drawn = String(Number(stage.dataset.drawn ?? 0) + 1);
  });

  function reveal(row: number | null, site: number | null) {
    const [across, down] = sheet.zooms[zoom];
    const [width, height] = [scroller.clientWidth - gutter(), scroller.clientHeight - sheet.top];
    if (row !== null) scroller.scrollTop = clamp(scroller.scrollTop, (row + 1) * down - height, row * down);
    if (site !== null && (site * across < scrolled() || (site + 1) * across > scrolled() + width)) {
      scroller.scrollLeft = (site * across - width / 2) / gearing();
    }
  }

  function update(patch: Partial<AlignmentState>, byUser = false) {
    state = { ...state, ...patch };
    const { names, nSites } = state.alignment;
    if ("alignment" in patch || "order" in patch || "tracks" in patch)
      sheet = new Sheet(state.alignment, state.order, state.tracks);
    const chosen = new Set(byUser ? [] : patch.selected);
    const row = sheet.order.findIndex((index) => chosen.has(names[index]));
    reveal(row < 0 ? null : row, patch.site ?? null);
    differences.checked = state.differences;
    const place = state.site === null ? "" : `; site ${fixed(state.site + 1, 0)}`;
    const cell =
      state.site === null || cursor === null
        ? ""
        : `, ${names[sheet.order[cursor]]}: ${sheet.symbol(cursor, state.site)}`;
    summary.textContent = `${count(names.length, "taxon", "taxa")} × ${count(nSites, "site")}${place}${cell}`;
    replace(
      legend,
      state.alignment.legend.map(([label, colour]) => span("pw-cluster", swatch(colour), label)),
    );
    redraw();
  }

  function change(patch: Partial<AlignmentState>) {
    update(patch, true);
    changed(patch);
  }

  function zoomBy(steps: number) {
    const [across, down] = sheet.zooms[zoom];
    const [site, row] = [scrolled() / across, scroller.scrollTop / down];
    zoom = clamp(zoom + steps, 0, sheet.zooms.length - 1);
    resize();
    scroller.scrollTo((site * sheet.zooms[zoom][0]) / gearing(), row * sheet.zooms[zoom][1]);
    reveal(null, state.site);
    redraw();
  }

  /** The row and site under the pointer; null over the header or the names. */
  function cellAt(event: MouseEvent): [number | null, number | null] {
    const [x, y] = pointerIn(canvas, event);
    const index = (at: number, offset: number, size: number, n: number) =>
      at < 0 ? null : Math.min(n - 1, Math.floor((at + offset) / size));
    return [
      index(y - sheet.top, scroller.scrollTop, sheet.zooms[zoom][1], sheet.order.length),
      index(x - gutter(), scrolled(), sheet.zooms[zoom][0], state.alignment.nSites),
    ];
  }

  /** Selects a row alone; with Shift all from the last one; with Ctrl, as well as the others. */
  function select(row: number, { shiftKey, ctrlKey, metaKey }: MouseEvent | KeyboardEvent) {
    const from = shiftKey ? (cursor ?? row) : row;
    const names = sheet.order
      .slice(Math.min(from, row), Math.max(from, row) + 1)
      .map((index) => state.alignment.names[index]);
    const chosen = new Set(shiftKey || ctrlKey || metaKey ? state.selected : []);
    const remove =
      from === row && state.selected.includes(names[0]) && (chosen.size > 0 || state.selected.length === 1);
    for (const name of names) chosen[remove ? "delete" : "add"](name);
    cursor = row;
    change({ selected: [...chosen] });
  }

  scroller.addEventListener("scroll", () => {
    tooltip.hide();
    redraw();
  });
  canvas.addEventListener("click", (event) => {
    const [row, site] = cellAt(event);
    if (site !== null) {
      cursor = row;
      change({ site });
    } else if (row !== null) select(row, event);
  });
  canvas.addEventListener("pointermove", (event) => {
    const [row, site] = cellAt(event);
    const name = row === null ? "" : state.alignment.names[sheet.order[row]];
    const at = pointerIn(stage, event);
    if (site === null) return name ? tooltip.show(...at, name) : tooltip.hide();
    const values = sheet.tracks.map(({ name, values }): [string, string] => [name, brief(values[site])]);
    tooltip.show(
      ...at,
      `Site ${fixed(site + 1, 0)}`,
      row === null ? values : [[name, sheet.symbol(row, site)], ...values],
    );
  });
  scroller.addEventListener("keydown", (event) => {
    const arrow = {
      ArrowLeft: [0, -1],
      ArrowRight: [0, 1],
      ArrowUp: [-1, 0],
      ArrowDown: [1, 0],
      Home: [0, -Infinity],
      End: [0, Infinity],
    }[event.key];
    const steps = { "+": 1, "=": 1, "-": -1 }[event.key];
    if (arrow) {
      cursor = clamp((cursor ?? -arrow[0]) + arrow[0], 0, sheet.order.length - 1);
      reveal(cursor, null);
      change({ site: clamp((state.site ?? 0) + arrow[1], 0, state.alignment.nSites - 1) });
    } else if (steps && !event.ctrlKey && !event.metaKey) zoomBy(steps);
    else if (event.key === "Enter" && cursor !== null) select(cursor, event);
    else if (event.key === "Escape") change({ selected: [], site: null });
    else return;
    event.preventDefault();
  });
  const jump = () =>
    goTo.value && change({ site: clamp(Math.round(goTo.valueAsNumber), 1, state.alignment.nSites) - 1 });
  goTo.addEventListener("change", jump);
  // Inside a cell, JupyterLab cancels the Enter that would commit the field.
  goTo.addEventListener("keydown", ({ key }) => key === "Enter" && jump());

  const zoomButtons = span(
    "pw-group",
    button("−", "Zoom out", () => zoomBy(-1)),
    button("+", "Zoom in", () => zoomBy(1)),
  );
  const element = frame(
    "alignment",
    div("pw-bar", summary, differencesLabel, goTo, zoomButtons),
    stage,
    legend,
  );
  mount(parent, element, signal);
  resize();
  update({ site: state.site });
  return { update };
}

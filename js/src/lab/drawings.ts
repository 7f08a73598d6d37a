// Puts a page's tree, alignment or plot into the viewers that the notebook widgets use.

import { alignmentViewer } from "../alignment/viewer";
import { div, drawOnDemand, mount, replace } from "../dom";
import { type Drawing, legendOf, wholeRun } from "../trace/panels";
import { type TreeHost, treeViewer } from "../tree/viewer";
import type { Page } from "./server";

const LEAST_HEIGHT = 160;

/** The viewers of one part of a file. They outlive a step to another item, and so keep the user's choices. */
export interface Drawings {
  show(page: Page): void;
  /** Makes the tree or the alignment as tall as fits, given how much taller it could be. */
  fill(spare: number): void;
}

export function drawings(parent: HTMLElement, first: Page, signal: AbortSignal, host: TreeHost): Drawings {
  const showPlot = first.plot && tracePlot(parent, signal);
  const tree = first.payload && first.bytes && treeViewer(parent, { view: first.bytes }, signal, host);
  const tracks = (first.tracks ?? []).map(({ name, values }) => ({
    name,
    values: Float32Array.from(values, (value) => value ?? Number.NaN),
  }));
  const sheet =
    first.alignment &&
    alignmentViewer(parent, { alignment: first.alignment, order: first.order ?? null, tracks }, signal);
  const stage = parent.querySelector<HTMLElement>(".pw-alignment .pw-stage");
  let [shown, height] = [first, 0];
  showPlot?.(first);

  return {
    show(page) {
      shown = page;
      showPlot?.(page);
      if (tree && page.payload) tree.update({ view: page.bytes });
    },
    fill(spare) {
      const room = (tree ? tree.paneHeight() : (stage?.offsetHeight ?? 0)) + spare;
      // A few tips spread over a tall window are hard to follow.
      const most = Math.max(480, 32 * (shown.nTips ?? 0));
      const wanted = Math.max(LEAST_HEIGHT, Math.floor(tree ? Math.min(room, most) : room));
      if (wanted === height) return;
      height = wanted;
      (tree || sheet)?.update({ height });
    },
  };
}

function tracePlot(parent: HTMLElement, signal: AbortSignal): (page: Page) => void {
  const [stage, legend] = [div("pw-stage"), div("pw-bar pw-legend")];
  let shown: Page | undefined;
  const redraw = drawOnDemand(stage, signal, () => {
    if (!shown?.plot?.lines.length) return;
    const { axis, lines } = shown.plot;
    const stages = [...new Set(lines.flatMap((line) => line.stages))];
    const drawing: Drawing = { lines, runs: [lines[0].run], stages, x: "step", cursor: shown.item };
    replace(stage, [wholeRun(stage.clientWidth, drawing, axis)[0].element]);
    replace(legend, legendOf(drawing));
  });
  mount(parent, div("pw-file-trace", stage, legend), signal);
  return (page) => {
    shown = page;
    redraw();
  };
}

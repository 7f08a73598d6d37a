import type { RenderProps } from "@anywidget/types";
import { Bridge } from "../bridge";
import {
  type Choices,
  choice,
  div,
  drawOnDemand,
  frame,
  html,
  mount,
  offer,
  pointerIn,
  replace,
  slider,
  span,
  stopControl,
  Tooltip,
} from "../dom";
import { brief, fixed } from "../numbers";
import { closeUp, type Drawing, type Line, legendOf, type Point, wholeRun } from "../trace/panels";
import { type TreeViewer, treeViewer } from "../tree/viewer";

interface State {
  plot: {
    runs: { label: string; status: string; live: boolean; stopping: boolean; nSteps: number }[];
    axis: string;
    lines: Line[];
  };
  frame: { step: number; seconds: number; caption: string } | null;
  view: DataView | null;
  x: "seconds" | "step";
  last: number;
  run: string;
  step: number | null;
  showTree: boolean;
  blocking: boolean;
}

const SIDE_BY_SIDE = 560;
const CLOSE_UPS = [0.1, 1, 5, 20, 100];

function render(props: RenderProps) {
  const { model, el, signal } = props;
  const bridge = new Bridge<State>(props, {
    plot: "_plot",
    frame: "_frame",
    view: "_view",
    x: "x",
    last: "last",
    run: "run",
    step: "step",
    showTree: "show_tree",
    blocking: "_blocking",
  });
  let state = bridge.read();
  let chosenAxis = "";
  let viewer: TreeViewer | undefined;
  let points: [SVGElement, Point[]][] = [];

  const statuses = div("pw-statuses");
  const stop = stopControl("the best tree so far", () => model.send({ action: "stop" }));
  const axis = choice("Value to plot", [], (value) => {
    chosenAxis = value;
    update({});
  });
  const x = choice(
    "Horizontal axis",
    [
      ["seconds", "By time"],
      ["step", "By step"],
    ],
    (value) => change({ x: value as State["x"] }),
  );
  const last = choice("Close-up", [], (value) => change({ last: Number(value) }));
  const plots = div("pw-plots");
  const stage = div("pw-stage", plots);
  const tooltip = new Tooltip(stage);
  const legend = div("pw-bar pw-legend");
  const run = choice("Run to replay", [], (value) => change({ run: value, step: null }));
  const replay = slider("Replay step", 0, (step) =>
    change({ step: step < Number(replay.max) ? step : null }),
  );
  const caption = span("pw-step");
  const replayBar = div(
    "pw-bar pw-footer",
    run,
    html("label", { class: "pw-wide" }, "Replay", replay),
    caption,
  );
  const treeBox = div("");

  function drawing(): Drawing {
    const { plot, frame, step } = state;
    const lines = plot.lines.filter((line) => line.axis === axis.value);
    return {
      lines,
      runs: plot.runs.map(({ label }) => label),
      stages: [...new Set(lines.flatMap((line) => line.stages))],
      x: state.x,
      cursor: step === null || !frame ? null : frame[state.x],
    };
  }

  const redraw = drawOnDemand(stage, signal, () => {
    const now = drawing();
    const both = !last.hidden && now.lines.length > 0;
    const width =
      both && stage.clientWidth >= SIDE_BY_SIDE ? Math.floor(stage.clientWidth / 2) - 5 : stage.clientWidth;
    const panels = [wholeRun(width, now, axis.value), ...(both ? [closeUp(width, now, state.last)] : [])];
    points = panels.map(([plot, found]) => [plot.element, found]);
    replace(
      plots,
      points.map(([element]) => element),
    );
    replace(legend, legendOf(now));
  });

  function pointAt(event: MouseEvent): Point | undefined {
    let [nearest, least]: [Point | undefined, number] = [undefined, 16];
    for (const [element, candidates] of points) {
      const [across, down] = pointerIn(element, event);
      for (const point of candidates) {
        const distance = Math.hypot(point.x - across, point.y - down);
        if (distance < least) [nearest, least] = [point, distance];
      }
    }
    return nearest;
  }

  stage.addEventListener("pointermove", (event) => {
    const point = pointAt(event);
    if (!point) return tooltip.hide();
    const { line, index } = point;
    tooltip.show(...pointerIn(stage, event), `Step ${line.steps[index]}, ${line.stages[index]}`, [
      [line.kind, fixed(line.values[index], 3)],
      ["seconds", brief(line.seconds[index], 3)],
      ["run", line.run],
    ]);
  });
  stage.addEventListener("pointerdown", (event) => {
    const point = pointAt(event);
    if (point && !replayBar.hidden) change({ run: point.line.run, step: point.line.steps[point.index] });
  });

  function change(patch: Partial<State>) {
    update(patch);
    bridge.write(patch);
  }

  function update(patch: Partial<State>) {
    state = { ...state, ...patch };
    const { plot, view, blocking } = state;
    const live = plot.runs.filter((each) => each.live);
    const same = (value: string): Choices[number] => [value, value];
    replace(
      statuses,
      plot.runs.map(({ label, status }) => div("", html("b", {}, label), ` ${status}`)),
    );
    stop.show(
      live.length > 0,
      live.every((each) => each.stopping),
      blocking,
    );
    const axes = [...new Set([plot.axis, ...plot.lines.map((line) => line.axis)])];
    offer(axis, axes.map(same), axes.includes(chosenAxis) ? chosenAxis : plot.axis);
    axis.hidden = axes.length < 2;
    x.value = state.x;
    const spans = [...new Set([...CLOSE_UPS, state.last])].sort((a, b) => a - b);
    offer(
      last,
      spans.map((units) => [String(units), `Last ${brief(units)}`]),
      String(state.last),
    );
    stage.hidden = x.hidden = plot.lines.length === 0;
    last.hidden = x.hidden || axis.value !== "Log-likelihood";
    offer(
      run,
      plot.runs.map(({ label }) => same(label)),
      state.run,
    );
    run.hidden = plot.runs.length < 2;
    replay.max = String(Math.max(0, (plot.runs.find(({ label }) => label === state.run)?.nSteps ?? 0) - 1));
    replay.value = String(state.step ?? replay.max);
    replay.ariaValueText = caption.textContent = state.frame?.caption ?? "";
    treeBox.hidden = !state.showTree;
    replayBar.hidden = !state.showTree || blocking || !view;
    if (view && viewer && "view" in patch) viewer.update({ view });
    if (view && !viewer) viewer = treeViewer(treeBox, { view, toolbar: false }, signal);
    redraw();
  }

  const head = div("pw-bar", statuses, span("pw-bar", stop.element, axis, x, last));
  const element = frame("trace", head, stage, legend, replayBar, treeBox);
  mount(el, element, signal);
  update({});
  bridge.follow(update);
}

export default { render };

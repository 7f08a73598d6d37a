import type { RenderProps } from "@anywidget/types";
import { Bridge } from "../bridge";
import type { Action, Reply, TreeState } from "../tree/state";
import { treeViewer } from "../tree/viewer";

function render(props: RenderProps) {
  const bridge = new Bridge<TreeState>(props, {
    view: "_view",
    selected: "selected",
    search: "search",
    toolbar: "toolbar",
    edit: "_edit",
    questions: "_asked",
  });

  // A slider outruns the kernel, so one length is in flight at a time and only the latest waits.
  let [inFlight, waiting]: [boolean, Action | null] = [false, null];
  async function ask(action: Action): Promise<Reply> {
    if (action.action === "length" && inFlight) {
      waiting = action;
      return { said: [] };
    }
    if (waiting) bridge.ask(waiting);
    [inFlight, waiting] = [action.action === "length", null];
    const reply = await bridge.ask(action);
    if (action.action !== "length") return reply;
    const next = waiting;
    [inFlight, waiting] = [false, null];
    return next ? ask(next) : reply;
  }

  const viewer = treeViewer(props.el, bridge.read(), props.signal, {
    changed: (patch) => bridge.write(patch),
    ask,
    upload: (id, file) => bridge.upload([file], { id }),
  });
  bridge.follow(viewer.update);
  bridge.watchKernel(() => viewer.update({ isGone: true }));
}

// For pages with no kernel.
export { treeViewer };
export default { render };

import type { RenderProps } from "@anywidget/types";
import { Bridge, listen, releasing } from "../bridge";
import type { Edit, TreeState } from "../tree/state";
import { treeViewer } from "../tree/viewer";

function render(props: RenderProps) {
  const { model, el, signal } = props;
  const bridge = new Bridge<TreeState>(props, {
    tree: "tree",
    compare: "_compare",
    titles: "titles",
    shape: "shape",
    cladogram: "cladogram",
    support: "support",
    selected: "selected",
    collapsed: "collapsed",
    search: "search",
    colours: "_colours",
    details: "_details",
    height: "height",
    toolbar: "toolbar",
    edit: "_edit",
    questions: "_asked",
  });

  // A slider outruns the kernel, so one length is in flight at a time and only the latest waits.
  let [inFlight, waiting]: [boolean, Edit | null] = [false, null];
  function edited(edit: Edit) {
    if (edit.action === "length" && inFlight) {
      waiting = edit;
      return;
    }
    if (waiting) model.send(waiting);
    [inFlight, waiting] = [edit.action === "length", null];
    model.send(edit);
  }
  listen(model, "msg:custom", signal, ({ done }) => {
    if (done !== "length") return;
    const next = waiting;
    [inFlight, waiting] = [false, null];
    if (next) edited(next);
  });

  const viewer = treeViewer(el, bridge.read(), signal, {
    changed: (patch) => bridge.write(patch),
    edited,
    saveNewick: () => bridge.requestFile("newick"),
  });
  bridge.follow(viewer.update);
}

// For pages with no kernel.
export { treeViewer };
export default { initialize: releasing("tree", "_compare", "_colours", "_details"), render };

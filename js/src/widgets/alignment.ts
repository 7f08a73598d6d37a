import type { RenderProps } from "@anywidget/types";
import type { AlignmentState } from "../alignment/sheet";
import { alignmentViewer } from "../alignment/viewer";
import { Bridge } from "../bridge";

function render(props: RenderProps) {
  const bridge = new Bridge<AlignmentState>(props, {
    alignment: "_alignment",
    order: "_order",
    tracks: "_tracks",
    selected: "selected",
    site: "site",
    differences: "differences",
    height: "height",
  });
  const viewer = alignmentViewer(props.el, bridge.read(), props.signal, (patch) => bridge.write(patch));
  bridge.follow(viewer.update);
}

// For pages with no kernel.
export { alignmentViewer };
export default { render };

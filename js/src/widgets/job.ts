import type { RenderProps } from "@anywidget/types";
import { Bridge } from "../bridge";
import { div, frame, html, mount, stopControl } from "../dom";

interface State {
  progress: { status: string; completed: number; total: number; live: boolean; stopping: boolean };
  blocking: boolean;
}

function render(props: RenderProps) {
  const bridge = new Bridge<State>(props, { progress: "_progress", blocking: "_blocking" });
  const status = div("pw-statuses");
  const bar = html("progress", { "aria-label": "Progress" });
  const stop = stopControl("what is finished", () => props.model.send({ action: "stop" }));

  function update() {
    const { progress, blocking } = bridge.read();
    status.textContent = progress.status;
    bar.hidden = !progress.live;
    if (progress.total) Object.assign(bar, { max: progress.total, value: progress.completed });
    else bar.removeAttribute("value");
    stop.show(progress.live, progress.stopping, blocking);
  }

  const element = frame("job", div("pw-bar", bar, status, stop.element));
  mount(props.el, element, props.signal);
  update();
  bridge.follow(update);
}

export default { render };

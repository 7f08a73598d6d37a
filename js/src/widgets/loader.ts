// The module that anywidget runs for each of our widgets. It is small, because a browser never frees a module, and
// because anywidget gives it only two seconds. The view's own bundle is in a trait, and is run once for the page.

import type { AnyModel, InitializeProps, Render, RenderProps } from "@anywidget/types";

const BUNDLES = Symbol.for("phylowidgets bundles");
const page = globalThis as { [BUNDLES]?: Map<string, Promise<Render>> };

/** What is used here of ipywidgets' own model, which anywidget hides. */
interface WidgetModel {
  comm?: { on_msg(handler: (message: unknown) => void): void; send(data: object): void };
  _handle_comm_msg?(message: unknown): Promise<void>;
}

function renderOf(model: AnyModel): Promise<Render> {
  page[BUNDLES] ??= new Map();
  const source: string = model.get("_bundle");
  if (!page[BUNDLES].has(source)) {
    const address = URL.createObjectURL(new Blob([source], { type: "text/javascript" }));
    const loaded = import(address).finally(() => URL.revokeObjectURL(address));
    page[BUNDLES].set(
      source,
      loaded.then((module) => module.default.render),
    );
  }
  return page[BUNDLES].get(source) as Promise<Render>;
}

/**
 * If the page is kept busy for two seconds just as a model is made, anywidget reports "Failed to initialize model",
 * and from then on drops every message to it. This passes them to ipywidgets directly, and asks for what was missed.
 */
async function mendDeafness(own: WidgetModel): Promise<void> {
  try {
    await own._handle_comm_msg?.({ content: { data: { method: "none" } } });
  } catch {
    const plain: WidgetModel = Object.getPrototypeOf(Object.getPrototypeOf(own));
    own.comm?.on_msg((message) => plain._handle_comm_msg?.call(own, message));
    own.comm?.send({ method: "request_state" });
  }
}

function initialize({ model, signal }: InitializeProps): void {
  const found = model.widget_manager?.get_model(model.get("_still")) as Promise<unknown> | undefined;
  found?.then(
    (own) => mendDeafness(own as WidgetModel),
    () => {},
  );
  // JupyterLab holds on to the model of a closed widget, so its large traits are emptied.
  signal.addEventListener("abort", () => {
    model.set("_still", null); // Tells the views not to follow.
    // Twice, as the model also remembers the value before the last.
    for (const empty of [0, null]) for (const trait of model.get("_bulky")) model.set(trait, empty);
  });
}

async function render(props: RenderProps): Promise<void> {
  const draw =
    props.signal.aborted || props.model.get("_still") === null ? null : await renderOf(props.model);
  if (!props.signal.aborted && props.model.get("_still") !== null) await draw?.(props);
}

export default { initialize, render };

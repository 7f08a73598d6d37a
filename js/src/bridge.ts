// What every widget does between its Python model and its view.

import type { AnyModel, Initialize, RenderProps } from "@anywidget/types";
import { download, html } from "./dom";

/** Which trait holds each key of a view's state. */
export type Traits<State> = Partial<Record<keyof State, string>>;

export class Bridge<State> {
  private writing = false;

  constructor(
    private readonly props: RenderProps,
    private readonly traits: Traits<State>,
  ) {
    hideStill(props);
  }

  read(): State {
    return Object.fromEntries(
      this.pairs().map(([key, trait]) => [key, this.props.model.get(trait)]),
    ) as State;
  }

  /** Calls `update` when Python, or another view of the same widget, changes the state. */
  follow(update: (patch: Partial<State>) => void): void {
    const { model, signal } = this.props;
    let patch: Partial<State> | null = null;
    for (const [key, trait] of this.pairs()) {
      listen(model, `change:${trait}`, signal, () => {
        if (this.writing || model.get("_still") === null) return;
        // Traits that Python changed together arrive one by one, and make sense only together.
        if (!patch) {
          queueMicrotask(() => {
            const whole = patch ?? {};
            patch = null;
            update(whole);
          });
        }
        patch = { ...patch, [key]: model.get(trait) } as Partial<State>;
      });
    }
  }

  write(patch: Partial<State>): void {
    const { model } = this.props;
    this.writing = true;
    for (const [key, trait] of this.pairs()) if (key in patch) model.set(trait, patch[key]);
    this.writing = false;
    model.save_changes();
  }

  /** Asks Python for a file. Only the view that asked saves it. */
  requestFile(what: string): void {
    const { model, signal } = this.props;
    const ticket = Math.random();
    const done = new AbortController();
    listen(model, "msg:custom", AbortSignal.any([signal, done.signal]), (reply, buffers) => {
      if (reply.ticket !== ticket) return;
      done.abort();
      if (reply.name) download(reply.name, new Blob(buffers as DataView<ArrayBuffer>[]));
    });
    model.send({ action: "file", what, ticket });
  }

  private pairs() {
    return Object.entries(this.traits) as [keyof State & string, string][];
  }
}

/** JupyterLab holds on to the model of a closed widget, so its large traits are emptied. */
export function releasing(...traits: string[]): Initialize {
  return ({ model, signal }) =>
    signal.addEventListener("abort", () => {
      model.set("_still", null); // Tells the views not to follow.
      // Twice, as the model also remembers the value before the last.
      for (const empty of [0, null]) for (const trait of traits) model.set(trait, empty);
    });
}

type Reply = { ticket?: number; name?: string; done?: string };

export function listen(
  model: AnyModel,
  event: string,
  signal: AbortSignal,
  callback: (reply: Reply, buffers: DataView[]) => void,
): void {
  model.on(event, callback);
  signal.addEventListener("abort", () => model.off(event, callback));
}

/**
 * Python puts a static picture before each widget, for when it cannot run. Now that it runs, hide that.
 * In JupyterLab the picture sees to this itself, as a copy of the notebook may be open on the same page.
 */
function hideStill({ model, el, signal }: RenderProps): void {
  const still = `.pw-still-${CSS.escape(model.get("_still"))}`;
  const style = html("style", {}, `${still}:not(.jp-OutputArea-child *) { display: none; }`);
  el.append(style);
  signal.addEventListener("abort", () => style.remove());
}

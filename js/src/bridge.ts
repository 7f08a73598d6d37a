// What every widget does between its Python model and its view.

import type { AnyModel, RenderProps } from "@anywidget/types";
import { html } from "./dom";

/** Python's answer: sentences for the user, and a file if one was asked for. */
export interface Reply {
  said: string[];
  file?: File;
}

/** Jupyter's server drops the connection on a message of more than 10 MB, so a file goes in pieces. */
const PIECE = 2 ** 21;
const ENDED: unknown[] = ["restarting", "autorestarting", "dead"];
const GONE =
  "The kernel is gone, as after a restart, so nothing here can be changed or saved. Run the cell again.";

type Signal = Record<"connect" | "disconnect", (slot: (sender: unknown, value: unknown) => void) => void>;
type Kernel = Partial<Record<"statusChanged" | "disposed", Signal>>;

/** Which trait holds each key of a view's state. */
export type Traits<State> = Partial<Record<keyof State, string>>;

export class Bridge<State> {
  private writing = false;

  constructor(
    private readonly props: RenderProps,
    private readonly traits: Traits<State>,
  ) {
    hideStill(props);
    const banner = html("div", { class: "pw pw-error pw-gone", role: "alert" }, GONE);
    this.watchKernel(() => props.el.prepend(banner));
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

  /** Only the view that asked hears the reply. */
  ask(message: object, buffers?: ArrayBuffer[]): Promise<Reply> {
    const { model, signal } = this.props;
    const [ticket, done] = [Math.random(), new AbortController()];
    return new Promise((resolve) => {
      listen(model, "msg:custom", AbortSignal.any([signal, done.signal]), (reply, content) => {
        if (reply.ticket !== ticket) return;
        done.abort();
        const file = reply.name ? new File(content as DataView<ArrayBuffer>[], reply.name) : undefined;
        resolve({ said: reply.said, file });
      });
      model.send({ ...message, ticket }, undefined, buffers);
    });
  }

  async upload(files: File[], more: object = {}): Promise<Reply> {
    const contents = await Promise.all(files.map((file) => file.arrayBuffer()));
    for (const [index, { name, size }] of files.entries()) {
      for (let start = 0; start === 0 || start < size; start += PIECE) {
        const [first, last] = [
          index === 0 && start === 0,
          index === files.length - 1 && start + PIECE >= size,
        ];
        const [message, piece] = [
          { action: "upload", name, first, last, ...more },
          contents[index].slice(start, start + PIECE),
        ];
        if (last) return this.ask(message, [piece]);
        this.props.model.send(message, undefined, [piece]);
      }
    }
    return { said: [] };
  }

  /** Calls `gone` when the kernel has restarted or ended. Only JupyterLab and Notebook tell. */
  watchKernel(gone: () => void): void {
    const { model, signal } = this.props;
    const kernel = (model.widget_manager as { kernel?: Kernel } | undefined)?.kernel;
    const heard = (_: unknown, status: unknown) => ENDED.includes(status ?? "dead") && gone();
    for (const news of [kernel?.statusChanged, kernel?.disposed]) {
      news?.connect(heard);
      signal.addEventListener("abort", () => news?.disconnect(heard));
    }
  }

  private pairs() {
    return Object.entries(this.traits) as [keyof State & string, string][];
  }
}

type Message = { ticket: number; name?: string; said: string[] };

function listen(
  model: AnyModel,
  event: string,
  signal: AbortSignal,
  callback: (message: Message, buffers: DataView[]) => void,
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

// The content of a viewer's tab: a row of parts, a stepper, and the page that they choose.

import { Sanitizer } from "@jupyterlab/apputils";
import { Widget } from "@lumino/widgets";
import { button, div, frame, html, replace } from "../dom";
import type { Action, Reply } from "../tree/state";
import { type Drawings, drawings } from "./drawings";
import type { Page, Place } from "./server";
import { Stepper } from "./stepper";

declare const STYLE: string;

export type Pages = (place: Place, signal: AbortSignal) => Promise<Page>;

export class FileView extends Widget {
  private wanted: Place = { part: 0, item: 0, version: "", actions: [] };
  private shown: Page | null = null;
  private loading: Promise<void> | null = null;
  private drawings: Drawings | null = null;
  private drawn = new AbortController();
  private readonly closed = new AbortController();

  private readonly tabs = html("span", {
    class: "pw-group",
    role: "group",
    "aria-label": "Parts of the file",
  });
  private readonly stepper = new Stepper((item) => this.go({ item, actions: this.settings() }));
  private readonly caption = html("span", { class: "pw-faint pw-item", role: "status" }, "Reading the file…");
  private readonly messages = div("");
  private readonly text = div("pw-file-text jp-RenderedHTMLCommon");
  private readonly viewers = div("");
  private readonly content = frame(
    "file",
    div("pw-bar", this.tabs, this.stepper.element, this.caption),
    this.messages,
    this.text,
    this.viewers,
  );

  /** `changed` hears each page that is shown. */
  constructor(
    private readonly pages: Pages,
    private readonly changed: (page: Page) => void,
  ) {
    super();
    this.addClass("pw-file-panel");
    this.node.tabIndex = -1;
    this.node.append(html("style", {}, STYLE), this.content);
    // Resizing inside the observer's own call would be reported as a loop.
    const observer = new ResizeObserver(() => requestAnimationFrame(() => this.fill()));
    for (const element of [this.node, this.content]) observer.observe(element);
    this.closed.signal.addEventListener("abort", () => observer.disconnect());
  }

  /** Reads the file anew, and stays at the same place in it. */
  reload(): void {
    this.go({ version: "", actions: this.settings() });
  }

  dispose(): void {
    this.closed.abort();
    this.drawn.abort();
    super.dispose();
  }

  protected onActivateRequest(): void {
    if (!this.node.contains(document.activeElement)) this.node.focus();
  }

  /** The actions that mean the same for another tree. */
  private settings(): Action[] {
    return this.wanted.actions.filter((each) => each.action === "set" && !each.id.startsWith("clades."));
  }

  private async ask(action: Action): Promise<Reply> {
    const actions = [...this.wanted.actions, action];
    if (action.action !== "file") {
      await this.go({ actions });
      return { said: this.shown?.said ?? [] };
    }
    const {
      problem,
      said = [],
      file,
      bytes,
    } = await this.pages({ ...this.wanted, actions }, this.closed.signal);
    return { said: problem ? [problem] : said, file: file && bytes ? new File([bytes], file) : undefined };
  }

  /** A slider outruns the server, so one request is in flight at a time and only the latest wish waits. */
  private go(change: Partial<Place>): Promise<void> {
    this.wanted = { ...this.wanted, ...change };
    this.loading ??= this.load();
    return this.loading;
  }

  private async load() {
    this.content.ariaBusy = "true";
    try {
      for (let asked: Place | null = null; asked !== this.wanted; ) {
        asked = this.wanted;
        const page = await this.pages(asked, this.closed.signal);
        if (this.isDisposed) return;
        const isLatest = asked === this.wanted;
        // After a failure the place is kept, for the next reload.
        if (isLatest && page.version)
          asked = this.wanted = { ...this.wanted, part: page.part, item: page.item, version: page.version };
        if (isLatest || page.part === this.wanted.part) this.present(page, isLatest);
      }
    } finally {
      this.loading = null;
      this.content.ariaBusy = "false";
    }
  }

  private present(page: Page, isLatest: boolean) {
    const before = this.shown;
    this.shown = page;
    const sameFile = before?.version === page.version;
    if (!sameFile) {
      const tab = (title: string, part: number) =>
        button(title, "", () => this.go({ part, item: 0, actions: [] }));
      replace(this.tabs, page.titles.map(tab));
    }
    this.tabs.hidden = page.titles.length < 2;
    for (const [part, tab] of [...this.tabs.children].entries()) tab.ariaPressed = String(part === page.part);
    // The steps of a trace are counted from 0, as in its table.
    if (isLatest) this.stepper.show(page.item, page.count, page.plot ? 0 : 1);
    this.caption.textContent = page.caption ?? "";
    replace(this.messages, [
      page.problem ? html("div", { class: "pw-error", role: "alert" }, page.problem) : null,
      page.text ? html("pre", { class: "pw-file-start" }, page.text) : null,
      ...page.notices.map((notice) => div("pw-notice", notice)),
    ]);
    // A plugin's result writes its own HTML, from a file that may be a stranger's.
    this.text.innerHTML = new Sanitizer().sanitize(page.html ?? "");

    if (!sameFile || before?.part !== page.part || before.problem || page.problem) {
      this.drawn.abort();
      this.drawn = new AbortController();
      this.drawings = drawings(this.viewers, page, this.drawn.signal, { ask: (action) => this.ask(action) });
    } else this.drawings?.show(page);
    this.fill();
    this.changed(page);
  }

  private fill() {
    if (this.node.clientHeight) this.drawings?.fill(this.node.clientHeight - this.content.offsetHeight);
  }
}

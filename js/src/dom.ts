// Elements and controls. Text only ever enters the page as a text node, never as markup.

export type Child = Node | string | null | false;
type Attributes = Record<string, string | number>;

function fill<E extends Element>(element: E, attributes: Attributes, children: Child[]): E {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
  replace(element, children);
  return element;
}

export function replace(element: Element, children: Child[]): void {
  element.replaceChildren();
  for (const child of children) if (child) element.append(child);
}

export function html<K extends keyof HTMLElementTagNameMap>(
  tag: K,
  attributes: Attributes = {},
  ...children: Child[]
): HTMLElementTagNameMap[K] {
  return fill(document.createElement(tag), attributes, children);
}

export function svg<K extends keyof SVGElementTagNameMap>(
  tag: K,
  attributes: Attributes = {},
  ...children: Child[]
): SVGElementTagNameMap[K] {
  return fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

export const div = (className: string, ...children: Child[]) =>
  html("div", { class: className }, ...children);
export const span = (className: string, ...children: Child[]) =>
  html("span", { class: className }, ...children);

/** The outermost element of a view. JupyterLab leaves keys alone inside it, and MathJax its text. */
export function frame(kind: string, ...children: Child[]): HTMLDivElement {
  const attributes = {
    class: `pw pw-${kind} tex2jax_ignore mathjax_ignore`,
    "data-lm-suppress-shortcuts": "true",
  };
  return html("div", attributes, ...children);
}

export function button(label: string, hint: string, action: () => void): HTMLButtonElement {
  const element = html("button", { type: "button", title: hint }, label);
  if (!/\w/.test(label)) element.ariaLabel = hint;
  element.addEventListener("click", action);
  return element;
}

export type Choices = [value: string, label: string][];

export function choice(label: string, choices: Choices, action: (value: string) => void): HTMLSelectElement {
  const element = html("select", { "aria-label": label, title: label });
  offer(element, choices, choices[0]?.[0]);
  element.addEventListener("change", () => action(element.value));
  return element;
}

export function offer(select: HTMLSelectElement, choices: Choices, chosen: string): void {
  const key = JSON.stringify(choices);
  // Rebuilding the options would close the menu under the user's pointer.
  if (select.dataset.choices !== key)
    replace(
      select,
      choices.map(([value, text]) => html("option", { value }, text)),
    );
  select.dataset.choices = key;
  select.value = chosen;
}

export function slider(label: string, max: number, action: (position: number) => void): HTMLInputElement {
  const element = html("input", { type: "range", min: 0, max, "aria-label": label });
  element.addEventListener("input", () => action(element.valueAsNumber));
  return element;
}

export function toggle(label: string, action: (on: boolean) => void): [HTMLLabelElement, HTMLInputElement] {
  const box = html("input", { type: "checkbox" });
  box.addEventListener("change", () => action(box.checked));
  return [html("label", {}, box, label), box];
}

/** Acts on Enter, and on leaving after a change. A notebook keeps Enter from causing a "change" event. */
export function onCommit(input: HTMLInputElement, action: (text: string) => void): void {
  let isDirty = false;
  const commit = () => {
    if (isDirty) action(input.value);
    isDirty = false;
  };
  input.addEventListener("input", () => {
    isDirty = true;
  });
  input.addEventListener("change", commit);
  input.addEventListener("keydown", ({ key, isComposing }) => key === "Enter" && !isComposing && commit());
}

export function swatch(colour: string): HTMLElement {
  const element = span("pw-swatch");
  element.style.background = colour;
  return element;
}

export function download(name: string, content: Blob): void {
  const address = URL.createObjectURL(content);
  html("a", { href: address, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(address), 60_000);
}

/** A note that follows the pointer inside `stage`, which must be positioned. */
export class Tooltip {
  private readonly element = html("div", { class: "pw-tooltip", role: "tooltip", hidden: "" });

  constructor(private readonly stage: HTMLElement) {
    stage.append(this.element);
    stage.addEventListener("pointerleave", () => this.hide());
  }

  show(x: number, y: number, title: string, rows: [string, string][] = []): void {
    const { element, stage } = this;
    replace(element, [
      html("b", {}, title),
      ...rows.map(([key, value]) => div("", span("pw-faint", `${key} `), value)),
    ]);
    element.hidden = false;
    const place = (at: number, size: number, room: number) =>
      `${Math.max(0, at + 14 + size > room ? at - 10 - size : at + 14)}px`;
    element.style.left = "0";
    element.style.left = place(x, element.offsetWidth, stage.clientWidth);
    element.style.top = place(y, element.offsetHeight, stage.clientHeight);
  }

  hide(): void {
    this.element.hidden = true;
  }
}

export function pointerIn(element: Element, event: MouseEvent): [number, number] {
  const box = element.getBoundingClientRect();
  return [event.clientX - box.left, event.clientY - box.top];
}

/** Returns a function that asks for one `draw` in the next frame. A new size or theme asks too. */
export function drawOnDemand(element: HTMLElement, signal: AbortSignal, draw: () => void): () => void {
  let asked = false;
  const ask = () => {
    if (asked) return;
    asked = true;
    requestAnimationFrame(() => {
      asked = false;
      if (!signal.aborted && element.clientWidth) draw();
    });
  };
  const [sizes, themes] = [new ResizeObserver(ask), new MutationObserver(ask)];
  sizes.observe(element);
  // Notebook front ends name their theme in an attribute of the page.
  for (const page of [document.documentElement, document.body]) themes.observe(page, { attributes: true });
  signal.addEventListener("abort", () => {
    sizes.disconnect();
    themes.disconnect();
  });
  return ask;
}

/** A Stop button. While a cell is busy no click reaches the kernel, so it then says what to do instead. */
export function stopControl(kept: string, action: () => void) {
  const stop = button("Stop", `End it and keep ${kept}`, action);
  const advice = span("pw-faint pw-note", `Interrupt the kernel to stop and keep ${kept}.`);
  stop.className = "pw-stop";
  const element = span("", stop, advice);
  return {
    element,
    show(live: boolean, stopping: boolean, blocking: boolean) {
      element.hidden = !live;
      [stop.hidden, stop.disabled, advice.hidden] = [blocking, stopping, !blocking];
    },
  };
}

/** Puts a view on the page until `signal` aborts. */
export function mount(parent: HTMLElement, element: HTMLElement, signal: AbortSignal): void {
  parent.append(element);
  signal.addEventListener("abort", () => element.remove());
}

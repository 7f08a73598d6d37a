// The settings of a figure. Python describes each control, and is told when one is used.

import { button, choice, div, html, offer, onCommit, replace, span, toggle } from "../dom";
import type { Control, View } from "./view";

export interface ControlEvents {
  set(id: string, value: string | boolean): void;
  /** Absent where there is nowhere to send a file. */
  upload?(id: string, file: File): void;
}

interface Made {
  element: HTMLElement;
  show(control: Control): void;
}

export class Controls {
  readonly bar = span("pw-bar");
  readonly panel = html("div", {
    class: "pw-settings",
    role: "group",
    "aria-label": "Figure settings",
    hidden: "",
  });
  private made = new Map<string, Made>();
  private readonly groups = new Map<string, { element: HTMLElement; body: HTMLElement; shape: string }>();

  constructor(private readonly events: ControlEvents) {}

  /** Elements are kept, so that what the user is typing, and the keyboard's focus, outlive a change. */
  show(groups: View["controls"]): void {
    const made = new Map<string, Made>();
    for (const [name, rows] of groups) {
      if (name && this.panel.hidden) continue;
      const keyOf = ({ id, kind, label }: Control) => `${id} ${kind} ${label}`;
      const lines = rows.map((row) =>
        row
          .filter(({ kind }) => kind !== "file" || this.events.upload)
          .map((control) => {
            const own = this.made.get(keyOf(control)) ?? this.make(control, Boolean(name));
            made.set(keyOf(control), own);
            own.show(control);
            return own.element;
          }),
      );
      const group = this.group(name);
      const shape = JSON.stringify(rows.map((row) => row.map(keyOf)));
      group.element.hidden = !lines.flat().length;
      if (
        shape === group.shape &&
        rows.flat().every((control) => this.made.has(keyOf(control)) || !made.has(keyOf(control)))
      )
        continue;
      const focused = document.activeElement;
      replace(
        group.body,
        name ? lines.filter((line) => line.length).map((line) => div("pw-bar", ...line)) : lines.flat(),
      );
      if (focused instanceof HTMLElement && group.body.contains(focused))
        focused.focus({ preventScroll: true });
      group.shape = shape;
    }
    this.made = made;
  }

  private group(name: string) {
    const body = name ? div("") : this.bar;
    const group = this.groups.get(name) ?? {
      element: name ? this.panel.appendChild(html("details", {}, html("summary", {}, name), body)) : body,
      body,
      shape: "",
    };
    if (!this.groups.has(name) && name === "Names") group.element.toggleAttribute("open", true);
    this.groups.set(name, group);
    return group;
  }

  private make({ id, kind, label, hint }: Control, isLabelled: boolean): Made {
    const set = (value: string | boolean) => this.events.set(id, value);
    const labelled = (input: HTMLElement) => html("label", { class: "pw-setting" }, span("", label), input);
    if (kind === "menu") {
      const menu = choice(label, [], set);
      const isBare = !isLabelled || ["Kind", "Style"].includes(label);
      return {
        element: isBare ? menu : labelled(menu),
        show: ({ choices, value }) => offer(menu, choices, String(value)),
      };
    }
    if (kind === "toggle") {
      const [element, box] = toggle(label, set);
      return { element, show: ({ value }) => Object.assign(box, { checked: value }) };
    }
    if (kind === "text" || kind === "colour") {
      const input = html("input", { type: kind === "text" ? "text" : "color", placeholder: hint });
      onCommit(input, set);
      const show = ({ value }: Control) => {
        if (kind === "colour") input.value = asHex(String(value));
        else if (document.activeElement !== input) input.value = String(value);
      };
      return {
        element: kind === "text" ? labelled(input) : html("label", {}, input, span("pw-name", label)),
        show,
      };
    }
    if (kind === "file") {
      const input = html("input", { type: "file", hidden: "" });
      input.addEventListener("change", () => {
        const [file] = input.files ?? [];
        if (file) this.events.upload?.(id, file);
        input.value = "";
      });
      return {
        element: span(
          "",
          button(label, hint, () => input.click()),
          input,
        ),
        show() {},
      };
    }
    return {
      element: kind === "note" ? span("pw-faint", label) : button(label, hint, () => set("")),
      show() {},
    };
  }
}

/** A colour input takes nothing else. */
function asHex(colour: string): string {
  const context = document.createElement("canvas").getContext("2d") as CanvasRenderingContext2D;
  context.fillStyle = colour;
  return String(context.fillStyle);
}

// After an edit of a partitioned fit: which parts gain by it and which lose.

import { div, replace, span } from "../dom";
import { count, signed } from "../numbers";
import type { EditStatus } from "./state";

const MOST_SHOWN = 12;
/** Log units below which a part is indifferent. */
const NOTHING = 0.05;

function summary(changes: number[]): string {
  const gains = changes.filter((change) => change >= NOTHING).length;
  const losses = changes.filter((change) => change <= -NOTHING).length;
  const shown = changes.length > MOST_SHOWN ? ` The ${MOST_SHOWN} largest changes:` : "";
  const lose = `${losses} lose${losses === 1 ? "s" : ""}`;
  return `Of ${count(changes.length, "part")}, ${gains} gain${gains === 1 ? "s" : ""} and ${lose}.${shown}`;
}

export function showPartChanges(element: HTMLElement, edit: EditStatus | null): void {
  const given = edit?.canUndo ? edit.parts : [];
  const parts = given.map(([name, change]) => ({ name, change: change ?? -Infinity }));
  element.hidden = parts.length < 2;
  const shown = [...parts]
    .sort((a, b) => Math.abs(b.change) - Math.abs(a.change))
    .slice(0, MOST_SHOWN)
    .sort((a, b) => b.change - a.change);
  const largest = Math.max(1, ...shown.map(({ change }) => Math.abs(change)).filter(Number.isFinite));
  const rows = shown.flatMap(({ name, change }) => {
    const [bar, value] = [
      div("pw-swing"),
      span("pw-change", Number.isFinite(change) ? signed(change) : "−∞"),
    ];
    const width = 50 * Math.min(1, Math.abs(change) / largest);
    Object.assign(bar.style, { width: `${width}%`, marginLeft: `${change < 0 ? 50 - width : 50}%` });
    bar.dataset.sign = value.dataset.sign = String(Math.abs(change) < NOTHING ? 0 : Math.sign(change));
    return [span("pw-name", name), div("pw-swings", bar), value];
  });
  replace(element, [
    div("pw-faint", summary(parts.map(({ change }) => change))),
    div("pw-part-rows", ...rows),
  ]);
}

// A figure as Python sends it. phylowidgets/widgets/figure/marks.py says what each mark's numbers are.
// Nothing is laid out in the browser: it paints these marks, as svg.py writes them into a file.

import type { TreeData } from "./tree";

export type Point = [x: number, y: number];

export interface Numbers {
  values: Float32Array;
  /** How many make a row. */
  stride: number;
}

interface Look {
  numbers: Numbers;
  colour: string;
  opacity: number;
  size: number;
  zoom: number;
  least: number;
}

export type Lines = Look & { kind: "lines"; centre: Point | null; dotted: boolean };
export type Boxes = Look & { kind: "boxes"; centre: Point | null };
export type Polygons = Look & { kind: "polygons" };
export type Symbols = Look & { kind: "symbols"; corners: Point[]; edge: string };
export type Texts = Look & {
  kind: "texts";
  texts: string[][];
  bold: boolean;
  nodes: number[];
  crowded: boolean;
};
export type Mark = Lines | Boxes | Polygons | Symbols | Texts;

export interface PaneData {
  left: number;
  width: number;
  marks: Mark[];
  nodes: Numbers | null;
  centre: Point | null;
  unit: number;
  ruler: Mark[];
  pitch: number;
}

export interface Page {
  width: number;
  top: number;
  band: number;
  bottom: number;
  font_size: number;
  header: Mark[];
  panes: PaneData[];
  footer: Mark[];
  notices: string[];
  /** Pixels for a point, if there is room. */
  magnification: number;
  isRound: boolean;
  /** Whether zooming must not stretch the tree across, as something stands beside it. */
  isRigid: boolean;
}

export interface Control {
  id: string;
  kind: "menu" | "toggle" | "text" | "colour" | "button" | "file" | "note";
  label: string;
  value: string | boolean;
  choices: [key: string, label: string][];
  hint: string;
}

export interface View {
  page: Page;
  trees: TreeData[];
  /** What is written in place of some names. */
  labels: [name: string, label: string][];
  /** For each column of the metadata, a text for each tip of the first tree. */
  details: [heading: string, texts: string[]][];
  /** The group with no name is the toolbar's. */
  controls: [group: string, rows: Control[][]][];
  height: number | null;
}

export function decoded({ buffer, byteOffset, byteLength }: ArrayBufferView): View {
  const start = byteOffset + 4 + new DataView(buffer, byteOffset).getUint32(0, true);
  const view: View = JSON.parse(
    new TextDecoder().decode(new Uint8Array(buffer, byteOffset + 4, start - byteOffset - 4)),
  );
  // A copy, since floats must be aligned.
  const floats = new Float32Array(buffer.slice(start, byteOffset + byteLength));
  const filled = (range: Numbers): Numbers => {
    const { from, to } = range as unknown as Record<string, number>;
    return { values: floats.subarray(from, to), stride: range.stride };
  };
  const { header, panes, footer } = view.page;
  for (const mark of [header, footer, ...panes.flatMap(({ marks, ruler }) => [marks, ruler])].flat())
    mark.numbers = filled(mark.numbers);
  for (const pane of panes) pane.nodes &&= filled(pane.nodes);
  return view;
}

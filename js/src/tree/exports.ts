// Pictures to keep: the whole tree on white, with every name, whatever the zoom and the theme.

import { download } from "../dom";
import { PRINT, surface } from "../theme";
import { CanvasPainter, SvgPainter } from "./painter";
import { figuresOf, Scene } from "./scene";
import type { TreeState } from "./state";

/** Browsers refuse a larger canvas. */
const LONGEST_SIDE = 16_000;
const MOST_PIXELS = 60e6;

function printed(state: TreeState): [Scene, TreeState] {
  const plain = { ...state, selected: [], search: "" };
  return [new Scene(figuresOf(plain), plain, null), plain];
}

export function saveSvg(state: TreeState): void {
  const [scene, plain] = printed(state);
  const painter = new SvgPainter(scene.width, scene.height);
  scene.draw(painter, PRINT, plain, false);
  download("tree.svg", new Blob([painter.toString()], { type: "image/svg+xml" }));
}

export function savePng(state: TreeState): void {
  const [scene, plain] = printed(state);
  const { width, height } = scene;
  const ratio = Math.min(3, LONGEST_SIDE / Math.max(width, height), Math.sqrt(MOST_PIXELS / width / height));
  const canvas = document.createElement("canvas");
  // A tree too large for legible names is drawn as on the screen, and not as a blur.
  const drawn = ratio < 0.6 ? new Scene(scene.figures, { ...plain, height: 2400 }, 2400) : scene;
  const context = surface(canvas, drawn.width, drawn.height, ratio < 0.6 ? 2 : ratio);
  drawn.draw(new CanvasPainter(context), PRINT, plain, false);
  canvas.toBlob((blob) => blob && download("tree.png", blob));
}

// The last drawing of a scene, kept so that pointing at a large tree, or panning it, need not draw it again.

import { surface, type Theme } from "../theme";
import { CanvasPainter } from "./painter";
import type { Camera } from "./pane";
import type { Scene } from "./scene";
import type { TreeState } from "./state";

/** With more rows in sight than this, or if it was slow to draw, a pan slides the old drawing and fills in the edges when it pauses. */
const CROWD = 400;
const SLOW_MS = 10;
const PAUSE_MS = 80;

export class Backdrop {
  private readonly canvas = document.createElement("canvas");
  private drawn: { scene: Scene; state: TreeState; look: string; camera: Camera } | null = null;
  private timer = 0;
  private slow = false;

  constructor(private readonly redraw: () => void) {}

  paint(context: CanvasRenderingContext2D, scene: Scene, theme: Theme, state: TreeState): void {
    const [{ camera, box, layout }] = scene.panes;
    const look = `${theme.paper} ${theme.ink} ${camera.zoom} ${devicePixelRatio}`;
    const { drawn } = this;
    const same = drawn?.scene === scene && drawn.state === state && drawn.look === look;
    const [x, y] = same ? [camera.x - drawn.camera.x, camera.y - drawn.camera.y] : [0, 0];
    const slides = (this.slow || layout.totalRows / camera.zoom > CROWD) && Math.hypot(x, y) < box.height / 3;
    clearTimeout(this.timer);
    if (same && (x || y) && slides) {
      this.slide(context, scene, theme, x, y);
      this.timer = setTimeout(() => {
        this.drawn = null;
        this.redraw();
      }, PAUSE_MS);
      return;
    }
    if (!same || x || y) {
      const started = performance.now();
      scene.draw(new CanvasPainter(surface(this.canvas, scene.width, scene.height)), theme, state, true);
      this.slow = performance.now() - started > SLOW_MS;
      this.drawn = { scene, state, look, camera };
    }
    context.drawImage(this.canvas, 0, 0, scene.width, scene.height);
  }

  private slide(context: CanvasRenderingContext2D, scene: Scene, theme: Theme, x: number, y: number): void {
    const painter = new CanvasPainter(context);
    const ratio = this.canvas.width / scene.width;
    context.drawImage(this.canvas, 0, 0, scene.width, scene.height);
    for (const { box } of scene.panes) {
      const { width, height } = box;
      painter.box(theme.paper, box);
      painter.within(box, () =>
        context.drawImage(
          this.canvas,
          box.x * ratio,
          box.y * ratio,
          width * ratio,
          height * ratio,
          x,
          y,
          width,
          height,
        ),
      );
    }
  }
}

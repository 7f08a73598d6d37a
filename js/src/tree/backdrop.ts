// The last drawing of a scene, kept so that pointing at a large tree, or panning it, need not draw it again.

import { surface } from "../theme";
import { Painter } from "./painter";
import type { Camera } from "./pane";
import type { Scene } from "./scene";

/** With more rows in sight than this, or if it was slow to draw, a pan slides the old drawing and fills in the edges when it pauses. */
const CROWD = 400;
const SLOW_MS = 10;
const PAUSE_MS = 120;

export class Backdrop {
  private readonly canvas = document.createElement("canvas");
  private drawn: { scene: Scene; look: string; camera: Camera } | null = null;
  private timer = 0;
  private slow = false;

  constructor(private readonly redraw: () => void) {}

  forget(): void {
    this.drawn = null;
  }

  paint(painter: Painter, scene: Scene): void {
    const [{ camera, box, rowHeight }] = scene.panes;
    const { context, theme } = painter;
    const look = `${theme.paper} ${theme.ink} ${camera.zoom} ${devicePixelRatio}`;
    const { drawn } = this;
    const same = drawn?.scene === scene && drawn.look === look;
    const [x, y] = same ? [camera.x - drawn.camera.x, camera.y - drawn.camera.y] : [0, 0];
    const slides = (this.slow || box.height / rowHeight > CROWD) && Math.hypot(x, y) < box.height / 2;
    clearTimeout(this.timer);
    if (same && (x || y) && slides) {
      this.slide(painter, scene, x, y);
      this.timer = setTimeout(() => {
        this.forget();
        this.redraw();
      }, PAUSE_MS);
      return;
    }
    if (!same || x || y) {
      const started = performance.now();
      scene.draw(new Painter(surface(this.canvas, scene.width, scene.height), theme));
      this.slow = performance.now() - started > SLOW_MS;
      this.drawn = { scene, look, camera };
    }
    context.drawImage(this.canvas, 0, 0, scene.width, scene.height);
  }

  private slide(painter: Painter, scene: Scene, x: number, y: number): void {
    const { context, theme } = painter;
    const ratio = this.canvas.width / scene.width;
    context.drawImage(this.canvas, 0, 0, scene.width, scene.height);
    for (const { box } of scene.panes) {
      const { width, height } = box;
      painter.within(box, () => {
        painter.box(theme.paper, 0, 0, width, height);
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
        );
      });
    }
  }
}

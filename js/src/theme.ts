// Colours for what is drawn on a canvas, where the style sheet cannot reach.

export const FONT = "Arial, Helvetica, 'Liberation Sans', sans-serif";
/** As in phylowidgets/widgets/colours.py. */
export const PALETTE = [
  "#0072b2",
  "#e69f00",
  "#009e73",
  "#cc79a7",
  "#56b4e9",
  "#d55e00",
  "#999933",
  "#882255",
  "#7b4fd6",
  "#7a5230",
  "#8c8c8c",
  "#ee2f8d",
];

export interface Theme {
  ink: string;
  faint: string;
  paper: string;
  accent: string;
  mark: string;
  found: string;
}

export const PRINT: Theme = {
  ink: "#222222",
  faint: "#6b6b6b",
  paper: "#ffffff",
  accent: "#0072b2",
  mark: "#d55e00",
  found: "#f0e442",
};
const DARK = { ink: "#e6e6e6", faint: "#a8a8a8", accent: "#56b4e9", mark: "#f58a3c", found: "#8a7d00" };

export function themeOf(element: HTMLElement): Theme {
  const style = getComputedStyle(element);
  const isDark = Number(style.color.match(/[\d.]+/g)?.[1]) > 128;
  return { ...PRINT, ...(isDark ? DARK : {}), paper: style.backgroundColor };
}

/** A cleared context that takes CSS pixels, and is sharp on a dense screen. */
export function surface(canvas: HTMLCanvasElement, width: number, height: number, ratio = devicePixelRatio) {
  const [across, down] = [Math.round(width * ratio), Math.round(height * ratio)];
  if (canvas.width !== across || canvas.height !== down)
    Object.assign(canvas, { width: across, height: down });
  Object.assign(canvas.style, { width: `${width}px`, height: `${height}px` });
  const context = canvas.getContext("2d") as CanvasRenderingContext2D;
  context.setTransform(ratio, 0, 0, ratio, 0, 0);
  context.clearRect(0, 0, width, height);
  return context;
}

let ruler: CanvasRenderingContext2D | undefined;

export function textWidth(text: string, size: number): number {
  if (!ruler) {
    ruler = document.createElement("canvas").getContext("2d") as CanvasRenderingContext2D;
    ruler.font = `12px ${FONT}`;
  }
  return (ruler.measureText(text).width * size) / 12;
}

/** The text, with its middle left out if need be: long names tend to differ at their ends. */
export function shortened(text: string, size: number, room: number): string {
  const width = textWidth(text, size);
  if (width <= room + 0.5) return text;
  const letters = [...text];
  for (let kept = Math.floor((letters.length * room) / width); kept > 1; kept--) {
    const tail = Math.floor(kept * 0.4);
    const short = `${letters.slice(0, kept - tail).join("")}…${letters.slice(letters.length - tail).join("")}`;
    if (textWidth(short, size) <= room) return short;
  }
  return "…";
}

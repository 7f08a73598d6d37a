export const clamp = (value: number, low: number, high: number) => Math.max(low, Math.min(high, value));

export function fixed(value: number, decimals = 2): string {
  const text = Math.abs(value).toLocaleString("en-US", {
    minimumFractionDigits: decimals,
    maximumFractionDigits: decimals,
  });
  return value < 0 && /[1-9∞]/.test(text) ? `−${text}` : text;
}

export const signed = (value: number) => (value >= 0.005 ? "+" : "") + fixed(value);

/** Two decimals for a log-likelihood, a few significant digits for a rate. */
export function brief(value: number, digits = 4): string {
  if (Math.abs(value) >= 100) return fixed(value, Number.isInteger(value) ? 0 : 2);
  const rounded = Number(value.toPrecision(digits));
  return (rounded && Math.abs(rounded) < 1e-4 ? rounded.toExponential() : String(rounded)).replaceAll(
    "-",
    "−",
  );
}

export const count = (n: number, one: string, many = `${one}s`) => `${fixed(n, 0)} ${n === 1 ? one : many}`;

/** The largest of 1, 2 and 5 times a power of ten that is no more than `limit`. */
export function roundStep(limit: number): number {
  const power = 10 ** Math.floor(Math.log10(limit));
  return power * ([5, 2].find((step) => step * power <= limit) ?? 1);
}

/** The least and the greatest of the finite values. `Math.min(...values)` overflows the stack on long lists. */
export function extent(values: Iterable<number | null>): [number, number] {
  let [low, high] = [Infinity, -Infinity];
  for (const value of values) {
    if (value === null || !Number.isFinite(value)) continue;
    if (value < low) low = value;
    if (value > high) high = value;
  }
  return [low, high];
}

export type Matrix = number[][];

const product = (a: Matrix, b: Matrix): Matrix =>
  a.map((row) => row.map((_, j) => row.reduce((total, value, k) => total + value * b[k][j], 0)));

/** P(t) = exp(Qt): a Taylor series over a time short enough for it, then squared back up to t. */
export function transitions(rates: Matrix, t: number): Matrix {
  const fastest = Math.max(...rates.map((row, i) => -row[i]));
  const halvings = Math.max(0, Math.ceil(Math.log2(8 * fastest * t)));
  const step = t / 2 ** halvings;
  let result = rates.map((row, i) => row.map((_, j) => Number(i === j)));
  for (let order = 8; order > 0; order--) {
    result = product(rates, result).map((row, i) =>
      row.map((value, j) => Number(i === j) + (value * step) / order),
    );
  }
  for (let round = 0; round < halvings; round++) result = product(result, result);
  return result;
}

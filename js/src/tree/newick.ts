import type { Tree } from "./tree";

const quoted = (name: string) => (/^[\w.|/+-]+$/.test(name) ? name : `'${name.replaceAll("'", "''")}'`);

/** Plain Newick, for a viewer with no Python behind it: names, lengths, and support in percent. */
export function newick(tree: Tree): string {
  const { names, lengths, support, labels } = tree.data;
  const texts = names.map(quoted);
  for (let node = tree.nTips; node <= tree.root; node++) {
    const values = Object.values(support).map((kind) => kind[node]);
    const percent = values.map((value) => (value === null ? "" : Number((100 * value).toPrecision(10))));
    const label = values.some((value) => value !== null)
      ? percent.join("/")
      : labels[node] && quoted(labels[node]);
    let text = "";
    for (const child of tree.children[node]) {
      text += (text ? "," : "(") + texts[child] + (lengths[child] === null ? "" : `:${lengths[child]}`);
    }
    texts.push(`${text})${label ?? ""}`);
  }
  return `${texts[tree.root]};\n`;
}

// The endings that open on a double click. They choose the viewer alone: the format is found from the content.

import type { DocumentRegistry } from "@jupyterlab/docregistry";
import { LabIcon } from "@jupyterlab/ui-components";

const PACKED = ["gz", "bz2", "xz"];
const TREES = "nwk newick tre tree trees treefile nw nhx contree ufboot boottrees besttree dnd";
const ALIGNMENTS = "fasta fa fas fna faa afa fst phy phylip nex nexus nxs aln clustal sto stk maf meg";

/** Filled and not stroked, as JupyterLab changes the fill of an icon in a selected row. */
const icon = (name: string, fill: string, path: string) =>
  new LabIcon({
    name: `phylowidgets:${name}`,
    svgstr:
      '<svg xmlns="http://www.w3.org/2000/svg" width="16" viewBox="0 0 24 24">' +
      `<path class="jp-icon-selectable" fill="${fill}" d="${path}"/></svg>`,
  });

const BRANCHES = "M2 13h3V7h6V3h11v2h-9v6h9v2H11V9H7v10h15v2H5v-6H2z";
const ROWS = "M3 4h10v2H3zm13 0h5v2h-5zM3 9h4v2H3zm7 0h11v2H10zM3 14h18v2H3zm0 5h10v2H3zm13 0h5v2h-5z";
export const treeIcon = icon("tree", "#2b8cc9", BRANCHES);
const rowsIcon = icon("alignment", "#009e73", ROWS);
const resultIcon = icon("result", "#d55e00", BRANCHES);

function withPacked(endings: string): string[] {
  return endings.split(" ").flatMap((ending) => [`.${ending}`, ...PACKED.map((way) => `.${ending}.${way}`)]);
}

export const FILE_TYPES: (Partial<DocumentRegistry.IFileType> & { name: string })[] = [
  {
    name: "phylowidgets-tree",
    displayName: "Phylogenetic tree",
    extensions: withPacked(TREES),
    mimeTypes: ["text/plain"],
    icon: treeIcon,
  },
  {
    name: "phylowidgets-alignment",
    displayName: "Sequence alignment",
    extensions: withPacked(ALIGNMENTS),
    mimeTypes: ["text/plain"],
    icon: rowsIcon,
  },
  {
    name: "phylowidgets-result",
    displayName: "Saved phylowidgets result",
    extensions: [".phylo"],
    mimeTypes: ["application/zip"],
    fileFormat: "base64",
    icon: resultIcon,
  },
];

export const isText = (path: string) =>
  ![...PACKED, "phylo"].some((ending) => path.toLowerCase().endsWith(`.${ending}`));

"""The short names of analyses that the built-in plugins provide. Each is only a call of `pw.analyse`."""

from collections.abc import Mapping
from typing import Any

from phylowidgets.inference.fit_result import Fit
from phylowidgets.inference.verbs import is_collection
from phylowidgets.io.genes import is_folder

from .running import analyse
from .support.support_result import Support


def concordance(fit: Fit, gene_trees: Any = None, **settings: Any) -> Support:
    """How many genes and how many sites agree with each branch (Minh, Hahn and Lanfear 2020).

    The result's tree has the kinds of support "gcf" and "scf", and its table also has the discordance.

    Args:
        gene_trees: trees, which may lack taxa, or a file of them. By default one is inferred for each part of the fit.
        settings: those of `pw.analyse`; `quartets`, the most to use for each branch; and `skip_undecided`, to leave
            quartets without a decisive site out of sCF, where IQ-TREE counts them as 0.
    """
    trees = list(gene_trees.values()) if isinstance(gene_trees, Mapping) else gene_trees
    result: Support = analyse("concordance", fit, gene_trees=trees, **settings)
    return result


def dnds_test(codons: Any, tree: Any = None, **settings: Any) -> Any:
    """Test a coding gene for positive selection, by the ratio ω = dN/dS. The result is a `LikelihoodRatioTest`.

        pw.dnds_test(codons, tree)
        pw.dnds_test(codons, tree, kind="branch-site", foreground=["colobus", "langur"])

    Its `sites` has each codon's ω and its probability of ω > 1.

    Args:
        codons: an alignment of codons or of coding DNA. A list or a dictionary of alignments or of files, or a folder,
            gives one table for all of those genes, with false-discovery rates.
        tree: its topology, which may have further taxa. By default it is inferred.
        settings: those of `pw.analyse`, and:
            `kind`: "site", "branch" or "branch-site".
            `models`: for the site test, ("M1a", "M2a"), ("M7", "M8"), ("M8a", "M8") or ("M0", "M3").
            `foreground`: the tips below the branch to test. By default it is where the tree has marks.
            `clade`: whether all branches among those tips are foreground too.
            `frequencies`: "F3X4", "F1X4", "F" or "FQ".
            `code`: NCBI's number for the genetic code of DNA.
    """
    several = isinstance(codons, Mapping) or is_folder(codons) or is_collection(codons)
    return analyse("dnds_genes" if several else "dnds_test", codons, tree=tree, **settings)


def dnds_scan(codons: Any, tree: Any = None, **settings: Any) -> Any:
    """Test each branch in turn for positive selection, with Holm's correction and false-discovery rates.

    `kind` is "branch-site" or "branch". The other arguments are those of `pw.dnds_test` for one gene.
    """
    return analyse("dnds_scan", codons, tree=tree, **settings)

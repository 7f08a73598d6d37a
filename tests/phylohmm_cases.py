"""Small phylo-HMM problems, and their likelihood straight from the definition."""

import numpy as np
from cases import random_model
from scipy.linalg import expm

import phylowidgets as pw

THREE = pw.Tree.from_newick("((human:0.1,mouse:0.35):0.05,cow:0.15);")
FOUR = pw.Tree.from_newick("((human:0.1,(mouse:0.08,rat:0.08):0.29):0.05,cow:0.15);")
SHAPES = [
    "(a:0.3,b:0.1);",
    "((a:0.1,b:0.3):0.15,c:0.2);",
    "((a:0.1,b:0.3):0.15,(c:0.2,d:0.05):0.1);",
    "(c:0.1,(a:0.2,(d:0.1,b:0.3):0.1):0.2);",
    "((a:0.1,b:0.3,d:0.2):0.15,c:0.2);",
]
BOUNDS = ["trees", "chains", "mean_field"]
APPROXIMATIONS = ["exact", *BOUNDS, "loopy", "markov", "pairs"]


def small_case(seed, *, n_sites=5, blurred=0.25):
    """(alignment, tree, model), with gaps and ambiguity codes, but no column without data."""
    rng = np.random.default_rng(seed)
    tree = pw.Tree.from_newick(SHAPES[seed % len(SHAPES)])
    model = random_model(["U2", "U2S+F", "R2", "R2S"][seed % 4], rng)
    codes = pw.simulate(tree, model, n_sites=n_sites, seed=seed).codes.copy()
    hidden = rng.random(codes.shape) < blurred
    hidden[rng.integers(tree.n_tips, size=n_sites), np.arange(n_sites)] = False
    codes[hidden] = rng.choice(model.alphabet.encode("---NRYB"), size=hidden.sum())
    return pw.Alignment(tree.names[::-1], codes[::-1], model.alphabet), tree, model


def brute_force(alignment, tree, model):
    """The product of all local distributions, summed over every base that is not known. Nothing is pruned."""
    n_sites, pairs = alignment.n_sites, model.frequencies.reshape(4, 4)
    chain = pairs / pairs.sum(axis=1, keepdims=True)
    operands = []
    for node, parent in enumerate(tree.parents.tolist()):
        own, above = node * n_sites, parent * n_sites
        moves = expm(model.rate_matrix * tree.lengths[node]).reshape(4, 4, 4, 4)
        if node == tree.root:
            operands += [pairs.sum(axis=1), [own]]
        else:
            operands += [(chain[:, :, None] * moves.sum(axis=3)).sum(axis=1), [above, own]]
        for j in range(1, n_sites):
            if node == tree.root:
                operands += [chain, [own + j - 1, own + j]]
            else:
                local = moves / moves.sum(axis=3, keepdims=True)
                operands += [local, [above + j - 1, above + j, own + j - 1, own + j]]
        if node < tree.n_tips:
            for j, code in enumerate(alignment.codes[alignment.row(tree.names[node])]):
                operands += [alignment.alphabet.masks[code], [own + j]]
    return float(np.log(np.einsum(*operands, [], optimize=("greedy", 10**7))))


def context_free(single_site):
    """The U2 model in which both sites of a dinucleotide follow a single-site model on their own."""
    rates, same = single_site.rate_matrix, np.eye(4)
    return pw.model("U2", rate_matrix=np.kron(rates, same) + np.kron(same, rates))

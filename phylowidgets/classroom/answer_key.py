"""The exercises of the lessons. Their worked solutions reach each answer by another way."""

import math
from typing import Any

import numpy as np

from phylowidgets.core import Floats, PhyloError, Tree, count_trees, suggest

from .exercise import Exercise, Feedback

_tree = Tree.from_newick
_HKY = np.array([[-1.8, 0.2, 1.2, 0.4], [0.1, -2, 0.3, 1.6], [0.4, 0.2, -1, 0.4], [0.1, 0.8, 0.3, -1.2]])
_LOPSIDED = np.array([[7, 1, 1, 1], [2, 5, 1, 2], [1, 3, 4, 2], [1, 1, 2, 6]]) / 10
_CGC, _CCG = 0.00627218, 0.01224770


def _binomial(theta: float, heads: int, tosses: int) -> float:
    return math.comb(tosses, heads) * theta**heads * (1 - theta) ** (tosses - heads)


def _pair(t: float, same: int, different: int, *, root: float = 1 / 4, ways: int = 1) -> float:
    change = -math.expm1(-4 * t / 3) / 4
    return same * math.log(root * (1 - 3 * change)) + different * math.log(root * change * ways)


def _partials(left: Floats, right: Floats, p_left: Floats, p_right: Floats) -> Floats:
    return np.asarray(np.einsum("ab,b,ac,c->a", p_left, left, p_right, right))


EXERCISES = {
    "coin probability": Exercise(
        0.182129,
        "Multiply θ once for each head and 1 − θ once for each tail, and then by the number of orders.",
        mistakes=[
            (2**13 / 3**20, "That is the chance of one particular order. How many orders have 7 heads?"),
            (0.002846, "Heads and tails have changed places: this coin shows heads one time in three."),
        ],
        remark="The fair coin gives 0.074 and the third 0.003, so this one explains the tosses best.",
    ),
    "coin log-likelihood": Exercise(
        lambda theta, k, n: math.log(math.comb(n, k)) + k * math.log(theta) + (n - k) * math.log(1 - theta),
        "The logarithm turns the product of three factors into a sum of three terms.",
        cases=[(0.35, 7, 20), (0.5, 1, 3), (0.8, 30, 45)],
        traps=[
            (
                (0.35, 700, 2000),
                "That is right for a few tosses, but fails for 2,000: the product is too small for the computer "
                "before its logarithm is taken. Take the logarithm of each factor, and add them.",
            )
        ],
        mistakes=[
            (_binomial, "That is the likelihood. Take its logarithm."),
            (lambda *case: math.log10(_binomial(*case)), "Use the natural logarithm, math.log."),
            (
                lambda theta, k, n: k * math.log(theta) + (n - k) * math.log(1 - theta),
                "That has its peak in the right place, but lacks the logarithm of the number of orders.",
            ),
        ],
    ),
    "coin estimate": Exercise(
        0.25,
        "Set the sliders to these tosses and find the peak. How does it relate to the two counts?",
        tolerance=0.02,
        mistakes=[
            (0.75, "θ is the chance of heads, not of tails."),
            (1 / 3, "Divide by all tosses, not by the tails."),
        ],
        remark="The estimate is always the share of heads. For trees there is no such formula, so we climb.",
    ),
    "coin posterior": Exercise(
        0.703462,
        "Divide this coin's likelihood by the sum over the three coins.",
        mistakes=[
            (
                0.182129,
                "That is P(tosses | coin). The question is P(coin | tosses): the three must add up to 1.",
            )
        ],
        remark="This needed a prior, that each coin was as likely to be drawn. The likelihood alone did not.",
    ),
    "rate matrix": Exercise(
        _HKY / 1.36,
        "Multiply column j by the frequency of j, make each row add up to 0, and divide by the mean rate.",
        mistakes=[
            (
                _HKY,
                "The pattern is right. Now divide by the mean rate of leaving, weighted by the frequencies.",
            ),
            (_HKY / 1.5, "Weight each row's rate of leaving by the frequency of its base."),
            (_HKY.T, "Rows are where a change starts, so the frequency is that of the column."),
            (_HKY.T / 1.36, "Rows are where a change starts, so the frequency is that of the column."),
        ],
    ),
    "same base": Exercise(
        0.752740,
        "Take the matrix exponential of Q times t, and read an entry of its diagonal.",
        mistakes=[
            (
                math.exp(-0.3),
                "That is the chance of no change at all. A site can also change and change back.",
            ),
            (0.082420, "That is the chance of ending at one particular other base."),
            (0.7, "1 − t holds only for very short branches."),
        ],
        remark="It is a little more than exp(−0.3) = 0.741, the chance that nothing happened.",
    ),
    "long run": Exercise(
        0.3,
        "Move t far to the right, and compare the rows of P(t) with the frequencies.",
        tolerance=0.01,
        mistakes=[
            (0.25, "That would hold if all bases were equally frequent."),
            (0.1, "The starting base has been forgotten. Only the base at the end matters."),
        ],
        remark="A long branch forgets where it began. That is why deep relationships are hard.",
    ),
    "p-distance": Exercise(
        2 / 19,
        "Count the sites at which the two differ, and divide by the number of sites.",
        mistakes=[
            (2.0, "That is the count. Divide it by the number of sites."),
            (17 / 19, "That share is the same."),
        ],
    ),
    "pair log-likelihood": Exercise(
        _pair,
        "Each site adds the logarithm of ¼ times one entry of P(t).",
        cases=[(0.113423, 17, 2), (0.5, 60, 40), (2.0, 1, 3)],
        mistakes=[
            (
                lambda *case: _pair(*case, root=1),
                "The first sequence has a probability too: ¼ for each base.",
            ),
            (
                lambda *case: _pair(*case, ways=3),
                "A differing site shows one particular base, not any of three.",
            ),
        ],
        remark="At t = 0.1134 it gives −34.93 for our pair: the top of the curve.",
    ),
    "hidden changes": Exercise(
        1.207078,
        "Put p = 0.6 into the formula, with the natural logarithm.",
        mistakes=[
            (0.6, "That counts the differences that can be seen. Many sites changed more than once."),
            (math.log(5), "The factor ¾ in front is missing."),
        ],
        remark="Half of the changes have left no trace.",
    ),
    "parent partials": Exercise(
        _partials,
        "For each child, sum over its states: the matrix times the vector. Then multiply the two, state by state.",
        cases=[(np.array([0, 1.0, 0, 0]), np.array([0.1, 0.2, 0.5, 0.05]), _LOPSIDED, _LOPSIDED @ _LOPSIDED)],
        mistakes=[
            (
                lambda a, b, p, q: p @ a + q @ b,
                "Both subtrees must happen, so multiply them instead of adding.",
            ),
            (lambda a, b, p, q: (a @ p) * (b @ q), "The parent's state is the row of P: write P @ child."),
        ],
    ),
    "column likelihood": Exercise(
        _CCG,
        "Join taxa 1 and 2, join the result with taxon 3, and weight the root's four numbers by ¼.",
        mistakes=[
            (4 * _CCG, "Weight each state of the root by its frequency, ¼, before you add."),
            (_CGC, "That is the column C, G, C. Here the first two taxa agree."),
            (math.log(_CCG), "That is its logarithm."),
        ],
        remark="About twice that of C, G, C: the one change can lie on two branches instead of one.",
    ),
    "alignment log-likelihood": Exercise(
        2 * math.log(_CCG) + math.log(_CGC),
        "Sites are independent, so add the logarithms of their likelihoods.",
        mistakes=[
            (_CCG**2 * _CGC, "That is the likelihood. Take its logarithm."),
            (math.log(_CCG * _CGC), "The column C, C, G occurs twice."),
            (math.log(2 * _CCG + _CGC), "Multiply the likelihoods of the columns; do not add them."),
        ],
    ),
    "count branches": Exercise(
        15,
        "Three taxa have three branches. How many more does each further taxon bring?",
        mistakes=[
            (16, "That tree has a root."),
            (6, "Those are the inner branches. Add the ones to the tips."),
        ],
    ),
    "climb by hand": Exercise(
        -2914.115,
        "Go round the branches again: moving one shifts the peaks of its neighbours.",
        tolerance=1e-4,
        mistakes=[(2914.115, "A log-likelihood is negative. Keep the sign.")],
        remark="You have done what a program does for every tree that it tries.",
    ),
    "pulley": Exercise(
        0.25,
        "Try some values in the cell above. What do the equally likely trees have in common?",
        mistakes=[(0.15, "It is the sum of the two branches at the root that has to stay the same.")],
        remark="Under a reversible model the data say nothing about where the root is.",
    ),
    "count trees": Exercise(
        count_trees,
        "Begin with 1 tree of 3 taxa. A tree of k taxa offers 2k − 3 branches to the next one.",
        cases=[(3,), (4,), (5,), (10,), (14,)],
        mistakes=[
            (
                lambda n: count_trees(n, rooted=True),
                "That counts rooted trees: the product has one factor too many.",
            ),
            (lambda n: 2 * n - 5, "Those are the places for the last taxon. Multiply over all the steps."),
        ],
        remark="Ten taxa have 2,027,025 trees, and 55 have 3 × 10⁸⁴.",
    ),
    "interchange": Exercise(
        _tree("((A,C),B,(D,E));"),
        "Keep D and E together, and try the other ways of pairing two of A, B and C.",
        mistakes=[
            (_tree("((A,B),C,(D,E));"), "That is the tree that we began with, however it is drawn."),
            (_tree("((B,C),A,(D,E));"), "That neighbour was given. There is one more."),
        ],
    ),
    "best tree": Exercise(
        _tree("((Human,Chimpanzee),Gorilla,(Orangutan,Gibbon));"),
        "Some move still raises the log-likelihood. Try the gibbon or the orangutan elsewhere.",
        mistakes=[
            (
                _tree(f"({pair},(Orangutan,Gibbon));"),
                "Nearly. Try the other arrangements of the three African apes.",
            )
            for pair in ("(Gorilla,Chimpanzee),Human", "(Human,Gorilla),Chimpanzee")
        ],
    ),
    "misleading column": Exercise(
        "ACAC",
        "The two long branches, to taxa 1 and 3, happen to arrive at the same base. Use A for it, and C for the rest.",
        mistakes=[
            ("AACC", "That column supports the true tree. Which taxa are at the ends of the long branches?"),
            ("CACA", "That is the right pattern; write it with A for taxon 1."),
        ],
    ),
    "parsimony's choice": Exercise(
        _tree("((long1,long2),(short1,short2));"),
        "Compute pw.parsimony_score for each of the three trees. The lowest wins.",
        choices=[
            _tree(f"((long1,{partner}),({others}));")
            for partner, others in [
                ("short1", "long2,short2"),
                ("long2", "short1,short2"),
                ("short2", "long2,short1"),
            ]
        ],
        mistakes=[
            (
                _tree("((long1,short1),(long2,short2));"),
                "That is the true tree. Does it need the fewest changes?",
            ),
            (
                _tree("((long1,short2),(long2,short1));"),
                "That is candidate 2, counting from 0. Compare its score.",
            ),
        ],
        remark="And more sites only make it surer.",
    ),
    "a better model": Exercise(
        _tree("((long1,short1),(long2,short2));"),
        "Infer the tree again, under a model that lets rates vary among sites.",
        mistakes=[
            (
                _tree("((long1,long2),(short1,short2));"),
                "The long branches still attract. Add +G4 to the model.",
            )
        ],
        remark="Likelihood is safe from the attraction only as far as its model is right.",
    ),
    "few amino acids": Exercise(
        1 / 2,
        "Add up, over the amino acids that the site accepts, the chance that both lineages have that one.",
        mistakes=[
            (1 / 4, "That is for one of the two amino acids. They may also share the other."),
            (1 / 20, "That is for a site that accepts all twenty."),
        ],
        remark="That is ten times what a site with twenty equal choices would give.",
    ),
    "a profile mixture": Exercise(
        _tree("((long1,short1),(long2,short2));"),
        "Give pw.infer the model that pw.simulate was given, and answer with the fit's tree.",
        mistakes=[(_tree("((long1,long2),(short1,short2));"), "The long branches still attract. Use +C20.")],
        remark="The mixture expects the chance matches, and so it is not misled by them.",
    ),
    "left out": Exercise(
        0.367674,
        "One draw misses a given site with chance 1 − 1/n, and there are n independent draws.",
        tolerance=0.005,
        mistakes=[
            (0.632326, "That share is drawn at least once."),
            (1 - 1 / 895, "That is for one draw, of 895."),
        ],
        remark="It is nearly 1/e for any long alignment.",
    ),
    "majority rule": Exercise(
        _tree("((A,C),B,(D,E,F));"),
        "List the splits of each tree, and keep those that are in at least two of the three.",
        mistakes=[
            (
                _tree("(A,B,C,(D,E,F));"),
                "That is the strict consensus. Another split is in two of the three.",
            ),
            (_tree("((A,C),B,(D,(E,F)));"), "In how many of the trees are E and F a pair?"),
        ],
    ),
    "count support": Exercise(
        lambda trees, group: np.mean(
            [bool({frozenset(group), frozenset(t.names) - group} & t.splits()) for t in trees]
        ),
        "Count the trees whose splits() hold the group or all the other taxa, and divide by the number of trees.",
        cases=[
            (
                [_tree("((A,B),C,(D,E));"), _tree("((A,B),D,(C,E));"), _tree("((A,C),B,(D,E));")],
                frozenset(group),
            )
            for group in ("AB", "CE", "BD")
        ],
        mistakes=[
            (
                lambda trees, group: np.mean([group in tree.splits() for tree in trees]),
                "splits() names each split by one of its sides only. Look for the other side too.",
            )
        ],
    ),
    "ratio statistic": Exercise(
        331.408,
        "Subtract the null's log-likelihood from the alternative's, and double the difference.",
        mistakes=[
            (165.704, "Double it."),
            (-331.408, "Subtract the other way round: the richer model is higher."),
        ],
    ),
    "degrees of freedom": Exercise(
        4,
        "Count the free parameters of each model. Frequencies and branch lengths are in both.",
        mistakes=[
            (5, "GTR has five free rates, but HKY has one already: κ."),
            (8, "That is all of GTR's. Subtract HKY's."),
        ],
    ),
    "boundary": Exercise(
        0.0416323,
        "Half of the null distribution is exactly 0, and the other half is χ² with one degree of freedom.",
        mistakes=[
            (0.0832645, "That is the plain χ². On a boundary only half of the null distribution follows it.")
        ],
        remark="The plain χ² gives 0.083, and would have kept the null.",
    ),
    "clock freedom": Exercise(
        7,
        "Without a clock each branch has a length. With one, each inner node of the rooted tree has an age.",
        mistakes=[
            (8, "That is the number of ages. Subtract it from the branches of the unrooted tree."),
            (15, "Subtract the ages."),
        ],
    ),
    "lineage sorting": Exercise(
        1 - 2 / 3 * math.exp(-0.5),
        "Either the two copies meet in the branch, or they do not and then have one chance in three.",
        mistakes=[
            (
                1 - math.exp(-0.5),
                "That is for meeting in the branch. If they do not, the tree may still agree.",
            ),
            (2 / 3 * math.exp(-0.5), "That is the share of the genes that disagree."),
        ],
        remark="Two genes in five then have another tree, and no method is at fault.",
    ),
    "deciding gene": Exercise(
        "gene1",
        "Look in the table for the largest margin, and give the gene's name in quotation marks.",
        mistakes=[("gene2", "That gene favours the group. Which one speaks against it most?")],
        remark="It gives nine tenths of the whole difference.",
    ),
    "silent changes": Exercise(
        3,
        "Change each of the three bases of GGA in turn, and count the codons that still mean glycine.",
        mistakes=[
            (4, "GGA itself is no change."),
            (9, "Those are all its changes."),
            (6, "Those are not silent."),
        ],
        remark="The other six replace the amino acid or stop the protein. So even neutral genes have more of those.",
    ),
    "count omega": Exercise(
        (12 / 225) / (10 / 75),
        "Divide each count of changes by its own number of sites. Then divide dN by dS.",
        mistakes=[
            (1.2, "That is the ratio of the counts. There are three times as many sites for replacements."),
            (2.5, "That is dS over dN. Turn it over."),
        ],
        remark="Replacements are the commoner change, and yet selection has removed three in five of them.",
    ),
    "mean omega": Exercise(
        0.95 * 0.1 + 0.05 * 5,
        "Weight each class's ω by its share of the sites.",
        mistakes=[(2.55, "The two classes are not equally large.")],
        remark="The gene looks conserved, although some of its sites are under strong positive selection.",
    ),
    "forgotten column": Exercise(
        1 / 64,
        "Put x = y = 0 into the first polynomial.",
        mistakes=[(1 / 16, "That is for any of AAA, CCC, GGG and TTT."), (1 / 4, "That is for x = y = 1.")],
        remark="The three bases are then independent, and each has the chance ¼.",
    ),
    "the one solution": Exercise(
        -0.75 * math.log(0.939021),
        "Find the row in which both x and y are real and between 0 and 1. Then solve x = exp(−4t/3) for t.",
        tolerance=0.003,
        mistakes=[
            (0.939021, "That is x. Turn it into a length."),
            (-0.75 * math.log(0.803852), "In that row y is above 1, which would be a negative length."),
        ],
    ),
    "wrong invariant": Exercise(
        math.exp(-4 * 0.75 / 3) * (1 - math.exp(-4 * 0.3 / 3)),
        "Use the function q, as in the cell above.",
        mistakes=[(0.0, "That is the invariant of the true tree. Pair 1 with 2, and 3 with 4.")],
        remark="It is not zero, so the probabilities cannot have come from that tree, whatever its lengths.",
    ),
    "protein rank": Exercise(
        20,
        "How many states can the one ancestor between the two sides have?",
        mistakes=[
            (400, "That is the number of rows, and the rank for a wrong split."),
            (4, "That is for DNA."),
        ],
    ),
}


def check(exercise: str, answer: Any) -> Feedback:
    """Check an answer to one of the lessons' exercises, and give a hint if it is wrong."""
    if exercise not in EXERCISES:
        raise PhyloError(f"There is no exercise named {exercise!r}. {suggest(exercise, EXERCISES)}")
    return EXERCISES[exercise].check(answer)

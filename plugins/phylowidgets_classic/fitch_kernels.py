"""The two loops of Fitch's algorithm, over state sets of the shape (rows, patterns)."""

from phylowidgets.core import Floats, Ints, kernel


@kernel
def combine(sets: Ints, jobs: Ints, weights: Floats) -> float:
    """For each job (target, a, b): the states that a and b share, or else, for one change, those of either."""
    changes = 0.0
    for job in range(len(jobs)):
        target, a, b = sets[jobs[job, 0]], sets[jobs[job, 1]], sets[jobs[job, 2]]
        for pattern in range(len(weights)):
            shared = a[pattern] & b[pattern]
            target[pattern] = shared | (a[pattern] | b[pattern]) * (shared == 0)
            changes += weights[pattern] * (shared == 0)
    return changes


@kernel
def joining_costs(sets: Ints, rows: Ints, columns: Ints, weights: Floats, costs: Floats) -> None:
    """The changes on a branch between each of `rows` and each of `columns`."""
    for row in range(len(rows)):
        for column in range(len(columns)):
            a, b, changes = sets[rows[row]], sets[columns[column]], 0.0
            for pattern in range(len(weights)):
                changes += weights[pattern] * (a[pattern] & b[pattern] == 0)
            costs[row, column] = changes

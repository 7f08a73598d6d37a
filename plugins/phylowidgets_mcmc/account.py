"""What the method did, for the methods paragraph."""

from collections.abc import Iterator

import phylowidgets as pw

from .options import Options


def describe(fit: "pw.Fit", options: Options) -> Iterator[str]:
    posterior, heated = fit.details["posterior"], options.chains - 1
    sampled = "Branch lengths and free parameters" if fit.fixed_topology else "Trees and free parameters"
    source = "their prior, with the data ignored," if options.prior_only else "their posterior"
    coupling = (
        f", each coupled to {heated} heated chain{'s' * (heated > 1)} (Huelsenbeck and Ronquist 2001)"
        * bool(heated)
    )
    n_samples = len(posterior.run_trees[0])
    yield (
        f"{sampled} were sampled from {source} by Markov chain Monte Carlo (Yang and Rannala 1997), in {options.runs} "
        f"runs{coupling}."
    )
    yield (
        f"Each run gave {n_samples:,} samples over {(n_samples - 1) * options.sample_every:,} generations, of which "
        f"the first {posterior.n_burn_in:,} were discarded."
    )
    yield f"The priors were: {'; '.join(f'{name}, {prior}' for name, prior in posterior.priors.items())}."
    tree = "" if fit.fixed_topology else "The tree is the majority-rule consensus of the samples. "
    yield f"{tree}Lengths and parameters are means over the samples, and the likelihood is that at the means."

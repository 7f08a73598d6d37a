"""The built-in analyses, registered as any plugin's are. Their code is imported only when one of them runs."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

from phylowidgets import analyses
from phylowidgets.core import Alignment, Model, Partition, PhyloError, Tree
from phylowidgets.host import Analysis, Taxa, TreeButton, hookimpl, option

if TYPE_CHECKING:
    from phylowidgets.runtime import AnalysisContext

_SIMULATE = "Take the p-value from this many data sets simulated under the null."
_MODEL = "By default GTR+G4 or LG+G4."


@dataclass(frozen=True)
class BootstrapOptions:
    kind: Literal["ultrafast", "standard", "jackknife"] = option(
        "ultrafast", "The standard kind and the jackknife repeat the whole search for each replicate."
    )
    replicates: int | None = option(
        None, "By default 1,000 for the ultrafast kind and 100 for the others.", minimum=1
    )
    resample: Literal["sites", "genes", "genes_and_sites"] = option(
        "sites", "With parts: draw sites within each, whole parts, or parts and then sites."
    )


@dataclass(frozen=True)
class LocalTestOptions:
    replicates: int = option(1000, "How many times the sites are resampled.", minimum=1)


@dataclass(frozen=True)
class RatioOptions:
    replicates: int | None = option(None, _SIMULATE, minimum=1)


@dataclass(frozen=True)
class ClockOptions:
    outgroup: Taxa | None = option(None, "The taxa that fix the root. By default the best root is found.")
    replicates: int | None = option(None, _SIMULATE, minimum=1)


@dataclass(frozen=True)
class RootOptions:
    clock: bool | None = option(
        None, "Assume a strict clock. By default it is assumed for a reversible model, and not for UNREST."
    )
    replicates: int = option(10_000, "How many times the sites are resampled.", minimum=100)


@dataclass(frozen=True)
class SelectionOptions:
    tree: Tree | None = option(None, "The topology. By default it is searched for.")
    candidates: tuple[Model, ...] | None = option(
        None, "The models to try. By default all.", flag="candidate"
    )
    rates: tuple[str, ...] | None = option(None, "Terms to add to each candidate, such as none,+G4,+R3.")
    criterion: Literal["BIC", "AIC", "AICc", "hLRT"] = option("BIC", "What the models are ranked by.")
    level: float = option(0.01, "The level of each test, for hLRT.")
    exhaustive: bool | None = option(
        None, "Fit every candidate. By default only if you name candidates or rates."
    )
    partitions: Partition | None = option(None, "Parts to choose a model for each.")
    merge: bool = option(False, "Join parts for as long as that lowers the criterion.")
    lengths: Literal["proportional", "equal", "separate"] = option(
        "proportional", "How the parts share their branch lengths."
    )


@dataclass(frozen=True)
class ComparisonOptions:
    trees: tuple[Tree, ...] = option(help="The topologies to compare.")
    model: Model | None = option(None, _MODEL)
    replicates: int = option(10_000, "How many times the sites are resampled.", minimum=1)


@dataclass(frozen=True)
class MonophylyOptions:
    taxa: Taxa = option(help="The group to test.")
    replicates: int = option(10_000, "How many times the sites are resampled.", minimum=100)


@dataclass(frozen=True)
class CompositionOptions:
    partitions: Partition | None = option(None, "Parts to test each on its own.")
    level: float = option(0.05, "The chance that any sequence is flagged where none differs.")


@dataclass(frozen=True)
class SowhOptions:
    tree: Tree = option(help="The topology to test.")
    model: Model | None = option(None, _MODEL)
    replicates: int = option(100, "How many data sets are simulated.", minimum=1)


@dataclass(frozen=True)
class AncestorOptions:
    outgroup: Taxa | None = option(None, "Root the tree on these taxa, which adds the root as an ancestor.")


@dataclass(frozen=True)
class MappingOptions:
    quartets: int = option(10_000, "The most to use.", minimum=1)
    group_a: Taxa | None = option(None, "The first of four groups, to see how they are related.")
    group_b: Taxa | None = option(None, "The second group.")
    group_c: Taxa | None = option(None, "The third group.")
    group_d: Taxa | None = option(None, "The fourth group.")

    @property
    def groups(self) -> dict[str, Taxa]:
        given = zip("abcd", (self.group_a, self.group_b, self.group_c, self.group_d), strict=True)
        return {name: taxa for name, taxa in given if taxa}


@dataclass(frozen=True)
class ConsensusOptions:
    threshold: float = option(
        0.5, "1 for strict, 0.5 for majority rule, 0 for extended majority rule.", minimum=0, maximum=1
    )


@dataclass(frozen=True)
class TransferOptions:
    tree: Tree = option(help="The tree whose branches get the support.")


@dataclass(frozen=True)
class RaceOptions:
    methods: tuple[str, ...] = option(help="The names of the methods, such as ml,nj,parsimony.")
    model: Model | None = option(None, _MODEL)


def _call(name: str, context: "AnalysisContext", /, *subjects: Any, **options: Any) -> Any:
    verb = getattr(analyses, name)
    return verb(*subjects, **options, **context.settings(verb))


def _verb(name: str) -> Callable[[Any, Any, "AnalysisContext"], Any]:
    """Runs the function of that name, whose keywords are the options."""
    return lambda subject, options, context: _call(name, context, subject, **vars(options))


def _lrt(fits: Any, options: RatioOptions, context: "AnalysisContext") -> Any:
    return _call("lrt", context, *fits, **vars(options))


def _compare_sites(fits: Any, options: object, context: "AnalysisContext") -> Any:
    return analyses.compare_sites(*fits)


def _select_model(data: Alignment, options: SelectionOptions, context: "AnalysisContext") -> Any:
    rates = options.rates and ["" if term.lower() == "none" else term for term in options.rates]
    return _call("select_model", context, data, **{**vars(options), "rates": rates})


def _likelihood_mapping(fit: Any, options: MappingOptions, context: "AnalysisContext") -> Any:
    return _call("likelihood_mapping", context, fit, quartets=options.quartets, groups=options.groups or None)


def _transfer_support(trees: list[Tree], options: TransferOptions, context: "AnalysisContext") -> Any:
    return analyses.transfer_support(options.tree, trees)


def _check_unit(data: Alignment, options: BootstrapOptions) -> None:
    from .resampling import check_unit

    check_unit(options.resample, data)


def _check_group(data: Alignment, options: MonophylyOptions) -> None:
    from .hypotheses.monophyly import checked_group

    checked_group(data.names, options.taxa)


def _check_groups(data: Alignment, options: MappingOptions) -> None:
    if 0 < len(options.groups) < 4:
        raise PhyloError(f"Likelihood mapping takes four groups or none, and has {len(options.groups)}.")


@hookimpl
def phylowidgets_analyses() -> list[Analysis]:
    return [
        Analysis(
            "bootstrap",
            _verb("bootstrap"),
            BootstrapOptions,
            summary="Support each branch by resampling the sites",
            citation="Felsenstein 1985; Minh et al. 2013",
            check=_check_unit,
        ),
        Analysis(
            "sh_alrt",
            _verb("sh_alrt"),
            LocalTestOptions,
            title="SH-aLRT",
            summary="Test each branch against its two neighbours",
            citation="Guindon et al. 2010",
        ),
        Analysis(
            "select_model",
            _select_model,
            SelectionOptions,
            takes="alignment",
            title="Model selection",
            summary="Choose a model",
        ),
        Analysis(
            "lrt",
            _lrt,
            RatioOptions,
            takes="two fits",
            title="Likelihood-ratio test",
            summary="Test a model against one that contains it",
        ),
        Analysis(
            "clock_test",
            _verb("clock_test"),
            ClockOptions,
            command="clock",
            summary="Test a strict molecular clock",
            citation="Felsenstein 1981",
        ),
        Analysis(
            "root_test",
            _verb("root_test"),
            RootOptions,
            command="root",
            summary="Find the branches that may hold the root, without an outgroup",
            citation="Shimodaira 2002",
        ),
        Analysis(
            "compare_sites",
            _compare_sites,
            takes="two fits",
            title="Comparison by site",
            summary="Show which sites favour one model over another",
        ),
        Analysis(
            "compare_trees",
            _verb("compare_trees"),
            ComparisonOptions,
            takes="alignment",
            title="Comparison of trees",
            summary="Compare topologies by the KH, SH and AU tests",
            citation="Kishino and Hasegawa 1989; Shimodaira and Hasegawa 1999; Shimodaira 2002",
        ),
        Analysis(
            "sowh_test",
            _verb("sowh_test"),
            SowhOptions,
            takes="alignment",
            title="SOWH test",
            command="sowh",
            summary="Test a topology against the best one, by simulation",
            citation="Swofford et al. 1996",
        ),
        Analysis(
            "monophyly_test",
            _verb("monophyly_test"),
            MonophylyOptions,
            command="monophyly",
            summary="Test whether some taxa form a group",
            citation="Shimodaira 2002",
            check=_check_group,
            buttons=[
                TreeButton(
                    "Test group",
                    lambda fit, taxa: (fit, {"taxa": taxa}),
                    hint="Ask whether the selected tips form a group",
                    applies=lambda fit: (
                        "marked branches" not in fit.model.features and not fit.own_likelihood
                    ),
                )
            ],
        ),
        Analysis(
            "composition_test",
            _verb("composition_test"),
            CompositionOptions,
            takes="alignment",
            command="composition",
            summary="Find the sequences whose composition differs from the rest",
        ),
        Analysis(
            "site_classes", _verb("site_classes"), summary="Place each site in the classes of a mixture"
        ),
        Analysis("site_rates", _verb("site_rates"), summary="Estimate the rate of each site"),
        Analysis(
            "ancestral_states",
            _verb("ancestral_states"),
            AncestorOptions,
            command="ancestors",
            summary="Reconstruct ancestral sequences",
        ),
        Analysis(
            "likelihood_mapping",
            _likelihood_mapping,
            MappingOptions,
            command="map-quartets",
            summary="Count the quartets that the data resolve",
            citation="Strimmer and von Haeseler 1997",
            check=_check_groups,
        ),
        Analysis(
            "consensus",
            _verb("consensus"),
            ConsensusOptions,
            takes="trees",
            summary="Make the consensus of some trees",
        ),
        Analysis(
            "transfer_support",
            _transfer_support,
            TransferOptions,
            takes="trees",
            summary="Support each branch of a tree by how nearly other trees have it",
            citation="Lemoine et al. 2018",
        ),
        Analysis(
            "compare_methods",
            _verb("compare_methods"),
            RaceOptions,
            takes="alignment",
            title="Comparison of methods",
            summary="Run several methods on the same data",
        ),
    ]

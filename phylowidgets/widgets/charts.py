"""Altair charts that show in JupyterLab with no network, and as a picture where nothing runs.

Altair's own display loads scripts from a CDN and is chosen by a process-wide setting. These subclasses carry
their display with them instead, so the user's other charts are untouched.
"""

import base64
from typing import Any, TypeVar

import altair as alt
import vl_convert

ChartT = TypeVar("ChartT")

_PIXEL_RATIO = 2


_INK = "currentColor"
_LETTERING = {"labelColor": _INK, "titleColor": _INK}
_THEME = {
    "axis": _LETTERING | {"gridColor": _INK, "gridOpacity": 0.15},
    "legend": _LETTERING,
    "header": _LETTERING,
    "title": {"color": _INK, "subtitleColor": _INK},
    "text": {"color": _INK},
    "rule": {"color": _INK},
    "view": {"stroke": _INK, "strokeOpacity": 0.15},
}


def _in_the_pages_colours(spec: dict[str, Any]) -> dict[str, Any]:
    """Drawn as SVG, with no background and in the page's own ink, a chart follows a change of theme."""
    config = spec.get("config", {})
    if "background" in spec or "background" in config:
        return spec
    themed = config | {part: look | config.get(part, {}) for part, look in _THEME.items()}
    usermeta = {"embedOptions": {"renderer": "svg"}} | spec.get("usermeta", {})
    return spec | {"background": "transparent", "config": themed, "usermeta": usermeta}


class _Offline:
    def to_dict(self, *args: Any, **options: Any) -> Any:
        # A chart of per-site values easily passes Altair's limit of 5,000 rows.
        with alt.data_transformers.enable("default", max_rows=None):
            return super().to_dict(*args, **options)  # type: ignore[misc]

    def _repr_mimebundle_(self, *args: Any, **options: Any) -> Any:
        spec = self.to_dict()
        png = vl_convert.vegalite_to_png(spec, scale=_PIXEL_RATIO)
        data = {
            # JupyterLab has a renderer of its own, for versions up to 5.
            "application/vnd.vegalite.v5+json": _in_the_pages_colours(spec)
            | {"$schema": "https://vega.github.io/schema/vega-lite/v5.json"},
            "image/png": base64.b64encode(png).decode("ascii"),
            "text/plain": "<Altair chart>",
        }
        return data, {"image/png": {"width": int.from_bytes(png[16:20]) // _PIXEL_RATIO}}

    def __add__(self, other: Any) -> Any:
        return offline_chart(super().__add__(other))  # type: ignore[misc]

    def __and__(self, other: Any) -> Any:
        return offline_chart(super().__and__(other))  # type: ignore[misc]

    def __or__(self, other: Any) -> Any:
        return offline_chart(super().__or__(other))  # type: ignore[misc]

    def facet(self, *args: Any, **options: Any) -> Any:
        return offline_chart(super().facet(*args, **options))  # type: ignore[misc]


class Chart(_Offline, alt.Chart): ...


class LayerChart(_Offline, alt.LayerChart): ...


class ConcatChart(_Offline, alt.ConcatChart): ...


class HConcatChart(_Offline, alt.HConcatChart): ...


class VConcatChart(_Offline, alt.VConcatChart): ...


class FacetChart(_Offline, alt.FacetChart): ...


class RepeatChart(_Offline, alt.RepeatChart): ...


_OFFLINE = {subclass.__bases__[1]: subclass for subclass in _Offline.__subclasses__()}


def offline_chart(chart: ChartT) -> ChartT:
    """A copy of an Altair chart that shows in JupyterLab with no network, and is saved with a picture.

    It is still an Altair chart, and stays offline through `.properties()`, `+`, `|` and `&`. Every
    `.chart()` of this package returns one; a plugin's should too. No Altair setting is changed.
    """
    copy = chart.copy(deep=False)  # type: ignore[attr-defined]
    object.__setattr__(copy, "__class__", _OFFLINE.get(type(chart), type(chart)))
    return copy  # type: ignore[no-any-return]


def chart_svg(chart: Any) -> str:
    return vl_convert.vegalite_to_svg(offline_chart(chart).to_dict())

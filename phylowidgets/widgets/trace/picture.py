"""A trace as a static SVG. It does without Altair, which takes seconds to import, as every fit shows one."""

from typing import Any

import numpy as np

from phylowidgets.core import Tree
from phylowidgets.host.kinds import KIND_LABELS

from ..colours import PALETTE
from ..markup import FAINT_INK, as_text, clipped, svg_document, svg_text
from ..reports import Picture, report
from .series import Line, Source, lines_of, main_axis, summaries

_LEFT, _RIGHT, _TOP, _BOTTOM = 84, 620, 26, 160


def trace_svg(lines: list[Line]) -> str:
    axis = main_axis(lines)
    lines = [line for line in lines if line.axis == axis]
    values = [value for line in lines for value in line.values] or [0.0]
    low, high = min(values), max(values)
    end = max((line.seconds[-1] for line in lines), default=0.0) or 1.0
    runs = list(dict.fromkeys(line.run for line in lines))
    body = [
        svg_text(_LEFT, 11, axis),
        f'<path fill="none" stroke="#bbbbbb" d="M{_LEFT} {_TOP - 4}V{_BOTTOM + 4}H{_RIGHT}"/>',
        svg_text(_LEFT - 6, _TOP, as_text(high), size=11, anchor="end", fill=FAINT_INK),
        svg_text(_LEFT - 6, _BOTTOM, as_text(low) * (low < high), size=11, anchor="end", fill=FAINT_INK),
        svg_text(_LEFT, _BOTTOM + 14, "0", size=11, fill=FAINT_INK),
        svg_text(_RIGHT, _BOTTOM + 14, f"{end:.3g} s", size=11, anchor="end", fill=FAINT_INK),
    ]
    for index, line in enumerate(lines):
        x = _LEFT + (_RIGHT - _LEFT) * np.array(line.seconds) / end
        y = _TOP + (_BOTTOM - _TOP) * (high - np.array(line.values)) / (high - low or 1)
        colour, key = PALETTE[runs.index(line.run) % len(PALETTE)], _BOTTOM + 32 + 16 * index
        dash = "none" if line.kind == KIND_LABELS["exact"] else "5 3"
        path = "L".join(f"{across:.1f} {down:.1f}" for across, down in zip(x, y, strict=True))
        body += [
            f'<path fill="none" stroke="{colour}" stroke-width="1.6" stroke-dasharray="{dash}" '
            f'd="M{path}M{_LEFT} {key}h22"/><circle cx="{x[-1]:.1f}" cy="{y[-1]:.1f}" r="3" fill="{colour}"/>',
            svg_text(_LEFT + 28, key, f"{clipped(line.run, 50)}: {line.kind}", size=11),
        ]
    return svg_document(_RIGHT + 20, _BOTTOM + 28 + 16 * len(lines), body)


def trace_report(value: object, sources: dict[str, Source], tree: Tree | None) -> dict[str, Any]:
    lines = [line for label, source in sources.items() for line in lines_of(label, source, most=300)]
    return report(value, "", *summaries(sources), Picture(trace_svg(lines)), tree)

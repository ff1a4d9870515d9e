"""Charts of a sweep. A line only ever joins designs that differ in one setting."""

from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import SubFigure

from ...allocator import Sweep
from ...allocator.checks import Flags, Floats, Integers
from .axes import DENSE, INK, dots, fit
from .chart import Chart, amount, extremes, setting, short
from .sweep_layout import SETTINGS, Layout, Shades, spread

_MOST_VARIABLES = 3
_MOST_FRONTIER_LINES = 40
_MOST_SIZE_CURVES = 7
_MOST_MARKED = 30


@dataclass(frozen=True)
class _Figure:
    """A number for each point of the grid."""

    name: str
    values: Floats


def sweep_charts(sweep: Sweep) -> list[Chart]:
    layout, points = Layout.of(sweep), sweep.points
    count, along = len(points.point) // len(sweep.grid), layout.varying[0]
    error = "RMSE" if sweep.options.estimator == "composite" else "SE"
    charts = []
    if sweep.options.n is None and sweep.options.budget is None and not {"n", "budget"} & {*layout.settings}:
        charts.append(_curves_chart(layout, _Figure("Sample size", points.sample_size[::count]), along, True))
        if not np.array_equal(points.cost, points.sample_size, equal_nan=True):
            charts.append(_curves_chart(layout, _Figure("Cost", points.cost[::count]), along, True))
    for index, variable in enumerate(points.variable[: min(count, _MOST_VARIABLES)]):
        own, of = slice(index, None, count), f" of {short(variable, 16)}" * (count > 1)
        national = _Figure(f"National SE{of}", points.national_se[own])
        domain = _Figure(f"Mean domain {error}{of}", points.mean_domain_se[own])
        charts.append(_frontier_chart(layout, national, domain, points.frontier[own]))
        if index == 0:
            charts.append(_sizes_chart(layout, sweep))
        # The second setting is in the colours. Any further one would go unseen without charts of its own.
        for name in (along, *layout.varying[2:]) if index == 0 else (along,):
            charts += [_curves_chart(layout, figure, name) for figure in (national, domain)]
    if count > _MOST_VARIABLES:
        note = f"The first {_MOST_VARIABLES} of {count:,} variables are charted; the table has them all."
        charts[0] = charts[0].noting(note)
    return charts


def _described(layout: Layout, points: Integers, *names: str | None) -> list[str]:
    return [", ".join(setting(name, layout.settings[name][at]) for name in names if name) for at in points]


def _absent(layout: Layout, points: Integers, *figures: _Figure) -> list[str]:
    notes = []
    if infeasible := (~layout.feasible[points]).sum():
        notes.append(f"Infeasible, so not drawn: {infeasible:,} of {len(points):,} designs.")
    if infinite := np.isinf([figure.values[points] for figure in figures]).any(axis=0).sum():
        notes.append(
            f"Arrowheads at the edge: an infinite error, in {infinite:,} of {len(points):,} designs."
        )
    return notes


def _join(axes: Axes, x: Floats, y: Floats, colour: object, width: float = 1.5) -> None:
    """A point that is infeasible or infinite leaves a gap in the line."""
    axes.plot(*np.where(np.isfinite(x) & np.isfinite(y), [x, y], np.nan), color=colour, linewidth=width)


def _frontier_chart(layout: Layout, national: _Figure, domain: _Figure, frontier: Flags) -> Chart:
    points, (along, *others) = np.arange(len(frontier)), layout.varying
    x, y, curves = national.values, domain.values, layout.curves(along, points)
    joined = len(curves) <= _MOST_FRONTIER_LINES
    # Frontiers are drawn apart by outlay and omega, so the colours go to those first.
    apart = [name for name in layout.varying if name in ("n", "budget", "cv", "national_cv", "omega")]
    coloured = next((name for name in (*apart, *others) if name != along or not joined), None)
    shades = Shades(layout, coloured, points)

    def draw(panel: SubFigure) -> None:
        axes = panel.subplots()
        fit(axes, "x", x, national.name, from_zero=False)
        fit(axes, "y", y, domain.name, from_zero=False)
        for curve in curves if joined else ():
            _join(axes, x[curve], y[curve], shades.of(curve[0]), 1.1)
        look = {"markersize": 3 if len(points) > DENSE else 5.5, "alpha": 1}
        for group in shades.groups(points):
            beaten, best, colour = group[~frontier[group]], group[frontier[group]], shades.of(group[0])
            dots(axes, x[beaten], y[beaten], colour, markerfacecolor="white", markeredgewidth=0.8, **look)
            dots(axes, x[best], y[best], colour, zorder=4, **look)
        if joined:
            _label_along(axes, layout, along, curves, np.column_stack([x, y]))
        shades.explain(axes)

    names = _described(layout, points, *layout.varying)
    meaning = "Each mark is a design, and lower left is better. "
    if np.isfinite(x).any() and np.isfinite(y).any():
        for_nation, for_domains = int(np.nanargmin(x)), int(np.nanargmin(y))
        meaning += (
            f"The design with {names[for_nation]} is best both for the nation and for the domains."
            if y[for_nation] == y[for_domains]
            else f"The nation does best with {names[for_nation]} ({amount(x[for_nation])}, against "
            f"{amount(y[for_nation])} for the domains), and the domains with {names[for_domains]} "
            f"({amount(y[for_domains])}, against {amount(x[for_domains])} for the nation)."
        )
    notes = [
        "Filled marks are on the frontier"
        + "; hollow ones are beaten" * bool((~frontier & layout.feasible).any())
        + "."
    ]
    notes += ["Each outlay and omega has its own frontier."] * bool(
        apart and len(layout.varying) > len(apart)
    )
    notes += [f"Along a line only {along} changes."] * (joined and len(points) > 1)
    if unmarked := [name for name in layout.varying if name != coloured and (name != along or not joined)]:
        notes.append(f"Every value of {' and '.join(unmarked)} is drawn.")
    notes += layout.holding_all_but(*layout.varying)[1] + _absent(layout, points, national, domain)
    return Chart("The frontier: domains against the nation", meaning.strip(), draw, notes)


def _label_along(axes: Axes, layout: Layout, along: str, curves: list[Integers], places: Floats) -> None:
    """Name the points of the longest curve, as far as there is room."""
    finite = np.isfinite(places).all(axis=1)
    shares = np.zeros_like(places)
    shares[finite] = (axes.transScale + axes.transLimits).transform(places[finite])
    curve = max(
        (curve[finite[curve]] for curve in curves),
        key=lambda own: np.hypot(*np.diff(shares[own], axis=0).T).sum(),
    )
    taken: list[int] = []
    for point in (*curve[:1], *curve[:0:-1]):
        if all((np.abs(shares[point] - shares[other]) > (0.2, 0.09)).any() for other in taken):
            taken.append(point)
            side = -1 if shares[point, 0] > 0.8 else 1
            axes.annotate(
                setting(along, layout.settings[along][point]),
                tuple(places[point]),
                xytext=(6 if side > 0 else 4, 4 if side > 0 else 7),
                textcoords="offset points",
                ha="left" if side > 0 else "right",
                fontsize=8,
                color=INK,
                zorder=5,
                in_layout=False,
                bbox={"facecolor": "white", "edgecolor": "none", "alpha": 0.7, "pad": 0.5},
            )


def _curves_chart(layout: Layout, figure: _Figure, along: str, from_zero: bool = False) -> Chart:
    coloured = next((name for name in layout.varying[1:] if name != along), None)
    points, notes = layout.holding_all_but(along, coloured)
    x, y, shades = layout.settings[along], figure.values, Shades(layout, coloured, points)

    def draw(panel: SubFigure) -> None:
        axes, steps = panel.subplots(), np.diff(np.unique(x))
        # Even steps want a linear axis, however wide their range.
        uneven = len(steps) > 1 and steps.max() > 8 * steps.min()
        fit(axes, "x", x, SETTINGS[along], log=uneven, from_zero=False)
        axes.set_xlabel(axes.get_xlabel().removesuffix(" (not from 0)"))
        fit(axes, "y", y[points], figure.name, from_zero=from_zero)
        for curve in layout.curves(along, points):
            colour, many = shades.of(curve[0]), len(curve) > _MOST_MARKED or len(points) > DENSE
            _join(axes, x[curve], y[curve], colour)
            dots(axes, x[curve], y[curve], colour, markersize=1.5 if many else 4)
        shades.explain(axes)

    meaning = f"{figure.name} {extremes(y[points], _described(layout, points, along, coloured))}."
    return Chart(f"{figure.name} against {along}", meaning, draw, notes + _absent(layout, points, figure))


def _sizes_chart(layout: Layout, sweep: Sweep) -> Chart:
    across = next((name for name in ("q", "k") if name in layout.varying), layout.varying[0])
    every, notes = layout.holding_all_but(across)
    feasible = layout.curves(across, every[layout.feasible[every]])[0]
    points, order = feasible[spread(len(feasible), _MOST_SIZE_CURVES)], np.argsort(sweep.population)
    sizes = sweep.sample_size.reshape(len(layout.feasible), -1)[points][:, order]
    population, shades = sweep.population[order], Shades(layout, across, points)
    # Where size depends on more than population, a line from stratum to stratum would only zigzag.
    smooth = bool((np.maximum.accumulate(sizes, axis=1) - sizes <= 1).all())

    def draw(panel: SubFigure) -> None:
        axes = panel.subplots()
        fit(axes, "x", population, "Population of the stratum", log=True, most_ticks=5)
        fit(axes, "y", sizes, "Sample size", log=True)
        for point, own in zip(points, sizes, strict=True):
            if smooth:
                _join(axes, population, own, shades.of(point), 1.1)
            dots(axes, population, own, shades.of(point), markersize=1.5 if len(own) > DENSE else 3.5)
        shades.explain(axes)

    labels, names = [sweep.stratum[row] for row in order], _described(layout, points, across)
    meaning = " ".join(
        f"With {names[row]}, the sample of a stratum {extremes(sizes[row], labels)}."
        for row in sorted({0, len(points) - 1})
    )
    if len(points) < len(feasible):
        notes.append(f"{len(points)} of {len(feasible):,} values of {across} are drawn.")
    return Chart(
        f"Sample size against population, by {across}", meaning, draw, notes + _absent(layout, every)
    )

"""Plots of a policy. Matplotlib is imported only with this module."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._names import spell

try:
    from matplotlib import colormaps, pyplot
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from matplotlib.colors import ListedColormap
    from matplotlib.figure import Figure
    from matplotlib.patches import Patch
    from matplotlib.ticker import FuncFormatter, MaxNLocator
except ImportError as error:
    error.add_note("plots need Matplotlib: pip install matplotlib")
    raise

_BLUE, _ORANGE = "#1f5fa8", "#c8641e"
# Up to so many states get a mark each.
_MOST_MARKED = 40


@dataclass(frozen=True)
class View:
    """The part of a policy to plot. Each column has a row for each epoch, and actions are indices or -1."""

    states: Sequence[Any]
    actions: Sequence[Any]
    columns: Mapping[str, NDArray[Any]]
    epoch: int | None
    promise: str

    def row(self, name: str) -> NDArray[Any]:
        return self.columns[name][self.epoch or 0, :]

    def titled(self, title: str) -> str:
        return title if self.epoch is None else f"{title}, at epoch {self.epoch}"

    def overview(self) -> Figure:
        panels = [self.band, self.choices, *([self.gain] if "gain" in self.columns else [])]
        figure = pyplot.figure(figsize=(8, 2.7 * len(panels)), layout="constrained")
        for place, panel in enumerate(panels, start=1):
            panel(figure.add_subplot(len(panels), 1, place))
        return figure

    def band(self, axes: Axes | None) -> Axes:
        axes = _prepared(axes, f"{self.titled('Value')} ({self.promise})")
        places, is_scale = _along(axes.xaxis, self.states, "state")
        if "lower" in self.columns and "upper" in self.columns:
            lower, upper = _finite(self.row("lower")), _finite(self.row("upper"))
            if is_scale or len(places) > _MOST_MARKED:
                axes.fill_between(places, lower, upper, color=_BLUE, alpha=0.15, linewidth=0)
            else:
                axes.vlines(places, lower, upper, color=_BLUE, alpha=0.25, linewidth=6)
        for name, colour in (("upper", "#7fa8d6"), ("nominal", "black"), ("lower", _BLUE)):
            if name in self.columns:
                _series(axes, places, self.row(name), name, colour, is_scale=is_scale)
        axes.set_ylabel("value")
        _legend(axes)
        return axes

    def gain(self, axes: Axes | None) -> Axes:
        axes = _prepared(axes, f"{self.titled('Gain over the baseline')} ({self.promise})")
        places, is_scale = _along(axes.xaxis, self.states, "state")
        axes.axhline(0, color="grey", linewidth=0.8)
        for name, label, colour in (("nominal_gain", "nominal", "black"), ("gain", "at least", _ORANGE)):
            if name in self.columns:
                _series(axes, places, self.row(name), label, colour, is_scale=is_scale)
        axes.set_ylabel("gain")
        _legend(axes)
        return axes

    def choices(self, axes: Axes | None) -> Axes:
        chosen = self.row("action")
        acting = [(state, action) for state, action in zip(self.states, chosen.tolist(), strict=True) if action >= 0]
        if acting and all(isinstance(state, tuple) and len(state) == 2 for state, _ in acting):
            across, up = (_in_order([state[part] for state, _ in acting]) for part in (0, 1))
            cells = np.full((len(up), len(across)), -1)
            for state, action in acting:
                cells[up[state[1]], across[state[0]]] = action
            axes = _prepared(axes, self.titled("Action"))
            labels = getattr(acting[0][0], "_fields", ("state[0]", "state[1]"))
            return _map(axes, cells, self.actions, [list(across), list(up)], labels)

        axes = _prepared(axes, "Action")
        if self.epoch is not None:
            cells = self.columns["action"]
            return _map(axes, cells, self.actions, [self.states, range(len(cells))], ("state", "epoch"))
        places, _ = _along(axes.xaxis, self.states, "state")
        heights, _ = _along(axes.yaxis, self.actions, "action")
        size = 5 if len(places) <= _MOST_MARKED else 2.5
        axes.plot(places[chosen >= 0], heights[chosen[chosen >= 0]], "o", color=_BLUE, markersize=size)
        return axes


def _prepared(axes: Axes | None, title: str) -> Axes:
    axes = axes or pyplot.figure(figsize=(8, 3.2), layout="constrained").add_subplot()
    axes.set_title(title, loc="left", fontsize="medium")
    axes.spines[["top", "right"]].set_visible(False)
    return axes


def _legend(axes: Axes, **options: Any) -> None:
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, **options)


def _are_numbers(values: Sequence[Any]) -> bool:
    return all(isinstance(value, int | float) and not isinstance(value, bool) for value in values)


def _in_order(values: Sequence[Any]) -> dict[Any, int]:
    distinct = list(dict.fromkeys(values))
    return {value: place for place, value in enumerate(sorted(distinct) if _are_numbers(distinct) else distinct)}


def _text(value: object) -> str:
    """A name that Matplotlib will not take for a formula."""
    name = spell(value)
    return (name if len(name) <= 24 else f"{name[:21]}...").replace("$", r"\$")


def _along(axis: Axis, values: Sequence[Any], label: str) -> tuple[NDArray[Any], bool]:
    """Where each value stands on an axis, and whether that is a scale of numbers."""
    if not _are_numbers(values):
        _name_ticks(axis, values, label)
        return np.arange(len(values)), False
    axis.set_label_text(label)
    are_whole = all(isinstance(value, int) for value in values)
    axis.set_major_locator(MaxNLocator("auto", integer=are_whole, steps=[1, 2, 5, 10], min_n_ticks=1))
    return np.array(values), True


def _name_ticks(axis: Axis, values: Sequence[Any], label: str) -> None:
    def name(place: float, _: object) -> str:
        return _text(values[int(place)]) if place == int(place) and 0 <= place < len(values) else ""

    longest = max(len(_text(value)) for value in values[:: len(values) // 100 + 1])
    room = 70 // (longest + 2) if axis is axis.axes.xaxis else 8
    axis.set_label_text(label)
    axis.set_major_locator(MaxNLocator(room, integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))
    axis.set_major_formatter(FuncFormatter(name))


def _finite(values: NDArray[Any]) -> NDArray[Any]:
    return np.where(np.isfinite(values), values, np.nan)


def _series(axes: Axes, places: NDArray[Any], values: NDArray[Any], label: str, colour: str, *, is_scale: bool) -> None:
    order, is_few = np.argsort(places), len(places) <= _MOST_MARKED
    line = "-" if is_scale or not is_few else ""
    style: dict[str, Any] = {"color": colour, "markersize": 4, "linewidth": 1.2}
    axes.plot(places[order], _finite(values)[order], f"{'o' if is_few else ''}{line}", label=label, **style)
    # An infinite value is an arrow at the edge.
    for infinity, edge, arrow in ((np.inf, 1, "^"), (-np.inf, 0, "v")):
        if len(beyond := places[values == infinity]):
            edges = np.full(len(beyond), edge)
            style |= {"transform": axes.get_xaxis_transform(), "clip_on": False, "markersize": 6}
            axes.plot(beyond, edges, arrow, label=f"{label} is {infinity}", **style)


def _map(
    axes: Axes, cells: NDArray[Any], known: Sequence[Any], sides: Sequence[Sequence[Any]], labels: Sequence[str]
) -> Axes:
    """Colours each cell by its action: on a scale if the actions are many numbers, and else with a legend."""
    # A colour depends on the model's actions alone, so that it is the same in every plot.
    used = np.unique(cells[cells >= 0])
    options: dict[str, Any] = {"origin": "lower", "aspect": "auto", "interpolation": "nearest"}
    if _are_numbers(known) and len(known) > 4:
        options |= {"vmin": min(known), "vmax": max(known)}
        image = axes.imshow(np.where(cells >= 0, np.array(known, float)[cells], np.nan), **options)
        ticks = MaxNLocator(5, integer=all(isinstance(action, int) for action in known))
        axes.figure.colorbar(image, cax=axes.inset_axes((1.02, 0, 0.025, 1)), label="action", ticks=ticks)
    else:
        palette = colormaps["tab10"] if len(known) <= 10 else colormaps["turbo"].resampled(len(known))
        colours = ListedColormap([palette(place) for place in range(len(known))])
        places = np.where(cells >= 0, cells, np.nan)
        axes.imshow(places, cmap=colours, vmin=-0.5, vmax=colours.N - 0.5, **options)
        patches = [Patch(color=colours(action)) for action in used.tolist()]
        _legend(axes, handles=patches, labels=[_text(known[action]) for action in used], ncols=len(used) // 10 + 1)
    for axis, values, label in zip((axes.xaxis, axes.yaxis), sides, labels, strict=True):
        _name_ticks(axis, values, label)
    return axes

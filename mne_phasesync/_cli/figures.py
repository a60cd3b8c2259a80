"""The figure that ``compute`` writes: a panel for each method and band."""

import warnings
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._measures import MEASURES
from .._phase_sync import phase_sync_array
from .._results.parameters import get_parameters
from .._results.tables import band_labels, pair_rows

_MAX_PANELS = 4  # across; more frequencies than this are drawn as a spectrum
_MAX_LINES = 10
_LONGEST_CHANCE = 2**17  # samples


def overview(containers: list[Any], title: str) -> Figure:
    """Draw results that share their axes."""
    first = containers[0]
    labels = band_labels(first)
    spectrum = not labels and len(first.freqs) > _MAX_PANELS
    labels = labels or [f"{f:g} Hz" if f == f else "unfiltered" for f in first.freqs]
    shape = len(containers), 2 if spectrum else len(labels)
    figure = Figure((6.4 * shape[1], 5.4 * shape[0]), layout="constrained")
    figure.suptitle(title, parse_math=False)
    for con, row in zip(
        containers, figure.subplots(*shape, squeeze=False), strict=True
    ):
        scores = con.get_data("raveled")
        scores = np.abs(scores) if np.iscomplexobj(scores) else scores
        if con.is_epoched:
            scores = _mean(con, scores, 0)
        scores = scores.reshape(*scores.shape[:2], -1)
        if spectrum:
            _draw_spectrum(con, scores, *row)
            continue
        chance = _chance(con)
        for band, (axes, label) in enumerate(zip(row, labels, strict=True)):
            note = _draw_band(
                con, scores[:, band], axes, chance[band] if chance else None
            )
            axes.set_title(f"{_name(con)}, {label}\n{note}", size=10, parse_math=False)
    return figure


def _name(con: Any) -> str:
    measure = MEASURES[con.method]
    return measure.title if measure.limits else f"|{measure.title}|"


def _mean(con: Any, scores: np.ndarray, axis: int) -> np.ndarray:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Mean of empty slice")
        if MEASURES[con.method].circular:
            return np.angle(np.nanmean(np.exp(1j * scores), axis))
        return np.nanmean(scores, axis)


def _chance(con: Any) -> list[tuple[float, float]] | None:
    """Return the mean and 95th percentile, in each band, of white noise's scores."""
    used = get_parameters(con)
    sfreq, seconds = used["sfreq"], used["window"] or used["duration"]
    if used["over"] != "time" or not used["freqs"] or MEASURES[con.method].mirror:
        return None
    margin = max(2.0, 8 / min([*used["freqs"], *(b["fmin"] for b in used["bands"])]))
    n_times = round((seconds + 2 * margin) * sfreq)
    if n_times > _LONGEST_CHANCE:
        return None
    shape = (max(_LONGEST_CHANCE // n_times // 4, 1), 16, n_times)
    noise = phase_sync_array(
        np.random.default_rng(0).standard_normal(shape),
        sfreq,
        con.method,
        bands={b["label"]: (b["fmin"], b["fmax"]) for b in used["bands"]} or None,
        freqs=None if used["mode"] == "hilbert" else used["freqs"],
        mode=used["mode"],
        over="time",
        tmin=margin,
        tmax=margin + seconds - 1 / sfreq,
        decim=used["decim"],
        verbose="error",
        **used["options"],
    )
    scores = noise.get_data()[:, *np.triu_indices(16, 1)]
    return [
        (band.mean(), np.percentile(band, 95)) for band in np.moveaxis(scores, -1, 0)
    ]


def _draw_band(
    con: Any, scores: np.ndarray, axes: Axes, chance: tuple[float, float] | None
) -> str:
    """Draw (row, time), and return what the title should add."""
    averaged = ["epochs"] * con.is_epoched
    few = not isinstance(con.indices, str) and len(scores) <= _MAX_LINES
    if few and scores.shape[1] > 1:
        _draw_lines(con, con.times, scores, axes, "Time (s)")
    elif few:
        axes.barh(range(len(scores)), scores[:, 0])
        axes.set_yticks(range(len(scores)), _pair_names(con), parse_math=False)
        axes.set(xlim=_limits(con, scores), xlabel=con.method)
        axes.invert_yaxis()
    else:
        averaged += ["time"] * (scores.shape[1] > 1)
        _draw_matrix(con, _mean(con, scores, 1), axes)
    notes = [f"mean over {' and '.join(averaged)}"] * bool(averaged)
    if chance:
        notes.append(
            "one score of noise: mean {:.2f}, 95% below {:.2f}".format(*chance)
        )
    return "; ".join(notes)


def _draw_spectrum(con: Any, scores: np.ndarray, left: Axes, right: Axes) -> None:
    scores = _mean(con, scores, 2)
    _draw_matrix(con, _mean(con, scores, 1), left)
    left.set_title(f"{_name(con)}, mean over frequencies", size=10)
    right.set_title(_name(con), size=10)
    if not isinstance(con.indices, str) and len(scores) <= _MAX_LINES:
        _draw_lines(con, con.freqs, scores, right, "Frequency (Hz)")
        return
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "All-NaN slice")
        low, median, high = np.nanpercentile(scores[pair_rows(con)[0]], [25, 50, 75], 0)
    right.plot(con.freqs, median, label="median of the pairs")
    right.fill_between(con.freqs, low, high, alpha=0.3, label="quartiles")
    right.set(xlabel="Frequency (Hz)", ylabel=con.method, ylim=_limits(con, scores))
    right.legend()


def _draw_lines(con: Any, x: Any, scores: np.ndarray, axes: Axes, label: str) -> None:
    lines = axes.plot(x, scores.T, linewidth=1)
    axes.set(xlabel=label, ylabel=con.method, ylim=_limits(con, scores))
    for text in axes.legend(lines, _pair_names(con), loc="lower right").get_texts():
        text.set_parse_math(False)


def _draw_matrix(con: Any, scores: np.ndarray, axes: Axes) -> None:
    rows, seeds, targets = pair_rows(con)
    matrix = np.full((con.n_nodes, con.n_nodes), np.nan)
    matrix[seeds, targets] = scores[rows]
    measure = MEASURES[con.method]
    colours = "RdBu_r" if measure.mirror and measure.limits else "viridis"
    low, high = _limits(con, scores)
    image = axes.imshow(matrix, "twilight_shifted" if measure.circular else colours)
    image.set_clim(low, high)
    axes.figure.colorbar(image, ax=axes, label=con.method, shrink=0.8)
    ticks = range(0, con.n_nodes, -(-con.n_nodes // 64))
    style: dict[str, Any] = {"size": min(10, 300 / len(ticks)), "parse_math": False}
    axes.set_xticks(ticks, con.names[:: ticks.step], rotation=90, **style)
    axes.set_yticks(ticks, con.names[:: ticks.step], **style)
    axes.set(xlabel="Target", ylabel="Seed")


def _limits(con: Any, scores: np.ndarray) -> tuple[float, float]:
    measure = MEASURES[con.method]
    if measure.mirror and measure.limits:
        return measure.limits
    return float(np.nanmin(scores, initial=0)), 1.0


def _pair_names(con: Any) -> list[str]:
    _, seeds, targets = pair_rows(con)
    return [
        f"{con.names[a]} - {con.names[b]}" for a, b in zip(seeds, targets, strict=True)
    ]

"""The measures in plain NumPy, written from their formulas and not from the package."""

import mne
import numpy as np

METHODS = [
    "plv",
    "iplv",
    "ciplv",
    "ppc",
    "lag",
    "pli",
    "dpli",
    "pli2_unbiased",
    "wpli",
    "wpli2_debiased",
    "coh",
    "msc",
    "cohy",
    "imcoh",
    "lagged_coh",
]
UNBIASED = ["ppc", "pli2_unbiased", "wpli2_debiased"]
OF_ONE_TAPER = ["ccorr", "aec", "aec_orth"]


def pearson(x, y):
    x, y = (each - each.mean(-1, keepdims=True) for each in np.broadcast_arrays(x, y))
    return (x * y).sum(-1) / np.sqrt((x * x).sum(-1) * (y * y).sum(-1))


def of_one_taper(method, x, y):
    if method == "aec":
        return pearson(abs(x), abs(y))
    if method == "aec_orth":
        each = (
            pearson(abs((a * b.conj() / abs(b)).imag), abs(b))
            for a, b in ((x, y), (y, x))
        )
        return sum(map(abs, each)) / 2
    p, q = np.angle(x), np.angle(y)
    minus, plus = (np.exp(1j * each).mean(-1, keepdims=True) for each in (p - q, p + q))
    p_mean = (np.angle(plus) + np.angle(minus)) / 2
    a, b = np.sin(p - p_mean), np.sin(q - (p_mean - np.angle(minus)))
    return (a * b).sum(-1) / np.sqrt((a * a).sum(-1) * (b * b).sum(-1))


def of_distant_samples(method, cross, seconds):
    """Average over the pairs of samples that have a whole block between them."""
    n = cross.shape[-1]
    n_blocks = max(min(round(2.8 * seconds**0.5), 16, n), 3)
    starts = n * np.arange(n_blocks) // n_blocks
    is_distant = np.abs(np.arange(n_blocks) - np.c_[:n_blocks]) > 1
    terms, weights = {
        "ppc": (np.sign(cross), cross != 0),
        "pli2_unbiased": (np.sign(cross.imag), cross != 0),
        "wpli2_debiased": (cross.imag, np.abs(cross.imag)),
    }[method]
    a, b = (np.add.reduceat(each * 1.0, starts, axis=-1) for each in (terms, weights))
    return (np.vecdot(a, a @ is_distant) / np.vecdot(b, b @ is_distant)).real.clip(
        -1, 1
    )


def score(method, x, y, seconds=None):
    """Average over the last axis, which may be time. Tapers are summed first."""
    cross = (x * y.conj()).sum(-2)
    n, imag = cross.shape[-1], cross.imag
    with np.errstate(all="ignore"):
        if seconds and method in UNBIASED:
            return of_distant_samples(method, cross, seconds)
        if method in OF_ONE_TAPER:
            return of_one_taper(method, x[..., 0, :], y[..., 0, :])
        if method in ("plv", "iplv", "ciplv", "ppc", "lag"):
            phasor = np.exp(1j * np.angle(cross)).mean(-1)
            return {
                "plv": np.abs(phasor),
                "iplv": np.abs(phasor.imag),
                "ciplv": np.abs(phasor.imag) / np.sqrt(1 - phasor.real**2),
                "ppc": (n * np.abs(phasor) ** 2 - 1) / (n - 1),
                "lag": np.angle(phasor),
            }[method]
        if "pli" in method:
            pli, squares = np.abs(np.sign(imag).mean(-1)), (imag**2).sum(-1)
            return {
                "pli": pli,
                "dpli": np.heaviside(imag, 0.5).mean(-1),
                "pli2_unbiased": (n * pli**2 - 1) / (n - 1),
                "wpli": np.abs(imag.sum(-1)) / np.abs(imag).sum(-1),
                "wpli2_debiased": (imag.sum(-1) ** 2 - squares)
                / (np.abs(imag).sum(-1) ** 2 - squares),
            }[method]
    power = (np.abs(x) ** 2).sum((-2, -1)) * (np.abs(y) ** 2).sum((-2, -1))
    coherency = cross.sum(-1) / np.sqrt(power)
    if method == "lagged_coh":
        with np.errstate(all="ignore"):
            return abs(coherency.imag) / np.sqrt(1 - coherency.real**2)
    return {
        "coh": np.abs(coherency),
        "msc": np.abs(coherency) ** 2,
        "cohy": coherency,
        "imcoh": coherency.imag,
    }[method]


def matrix(method, coefs, seconds=None):
    """From (channel, ..., taper, term) to (seed, target, ...), with a zero diagonal."""
    scores = score(method, coefs[:, None], coefs[None], seconds)
    scores[np.diag_indices(len(coefs))] = 0
    return scores


def across_trials(method, coefs):
    """From (epoch, channel, taper, freq, time) to (seed, target, freq, time)."""
    return matrix(method, coefs.transpose(1, 3, 4, 2, 0))


def over_time(method, coefs, sfreq=160):
    """From (epoch, channel, taper, freq, time) to (epoch, seed, target, freq)."""
    scores = matrix(method, coefs.transpose(1, 0, 3, 2, 4), coefs.shape[-1] / sfreq)
    return np.moveaxis(scores, 2, 0)


def sliding(method, coefs, length, step, sfreq=160):
    """As `over_time`, with a last axis of windows."""
    starts = range(0, coefs.shape[-1] - length + 1, step)
    windows = (coefs[..., k : k + length] for k in starts)
    return np.stack([over_time(method, each, sfreq) for each in windows], -1)


def mean(method, scores, axis):
    """Average finished scores, angles as angles."""
    if method == "lag":
        return np.angle(np.exp(1j * scores).mean(axis))
    return scores.mean(axis)


def morlet(data, sfreq, freqs, n_cycles):
    """Return MNE's coefficients, as (epoch, channel, 1, freq, time)."""
    return mne.time_frequency.tfr_array_morlet(
        data, sfreq, np.array(freqs, float), n_cycles, zero_mean=True, output="complex"
    )[:, :, None]


def pink(shape, rng):
    """Return Gaussian 1/f noise, cut from a longer run so that it does not wrap."""
    spectrum = np.fft.rfft(rng.standard_normal((*shape[:-1], 2 * shape[-1])))
    spectrum /= np.sqrt(np.maximum(np.arange(spectrum.shape[-1]), 1))
    return np.fft.irfft(spectrum)[..., : shape[-1]]


def assert_close(con, expected, atol=1e-9):
    actual = con.get_data()
    assert actual.shape == expected.shape
    np.testing.assert_allclose(actual, expected, rtol=0, atol=atol, err_msg=con.method)


def noise(*shape, seed=0):
    return np.random.default_rng(seed).standard_normal(shape)

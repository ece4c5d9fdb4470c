"""Frequency responses, measured by Welch's method."""

import numpy as np

from estimators.arrays import Complex, Floats


def frequency_responses(
    inputs: Floats, outputs: Floats, rate: float
) -> tuple[Floats, Complex, Floats]:
    """The lines in Hz, each output's response to the first input, and its coherence with all."""
    size = len(inputs) // (2 + inputs.shape[1] ** 2)
    u, y = (lines_of(segments_of(each, size), rate).T for each in (inputs, outputs))
    sums = u.conj() @ u.mT, u.conj() @ y.mT, np.sum(np.abs(y) ** 2, axis=-1)
    return np.fft.rfftfreq(size, 1 / rate).astype(float), *h1(*sums)


def segments_of(signals: Floats, size: int) -> Floats:
    """Those of a size that overlap by half, as [segment, signal, sample]."""
    return np.lib.stride_tricks.sliding_window_view(signals, size, axis=0)[:: size - size // 2]


def lines_of(segments: Floats, rate: float) -> Complex:
    """Their Hann spectra, scaled so that the product of two is a one-sided density.

    It is written out because importing `scipy.signal` takes an eighth of a report's time.
    """
    size = segments.shape[-1]
    window = np.hanning(size + 1)[:-1]
    lines = np.fft.rfft((segments - segments.mean(axis=-1, keepdims=True)) * window)
    lines[..., 1 : (size + 1) // 2] *= 2**0.5
    return np.asarray(lines / np.sqrt(rate * window @ window))


def h1(among: Complex, cross: Complex, power: Floats) -> tuple[Complex, Floats]:
    """The response to the first input, and the coherence with all, from averaged spectra.

    They are [..., input, input], [..., input, output] and [..., output].
    """
    responses = np.linalg.pinv(among) @ cross
    with np.errstate(invalid="ignore", divide="ignore"):
        coherence = np.nan_to_num(np.sum(cross.conj() * responses, axis=-2).real / power)
    return responses[..., 0, :], coherence

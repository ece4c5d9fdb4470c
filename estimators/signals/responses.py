"""Frequency responses, measured by Welch's method."""

import numpy as np
import scipy

from estimators.arrays import Complex, Floats


def frequency_responses(
    inputs: Floats, outputs: Floats, rate: float
) -> tuple[Floats, Complex, Floats]:
    """The lines in Hz, each output's response to the first input, and its coherence with all."""
    options = {"fs": rate, "nperseg": len(inputs) // (2 + inputs.shape[1] ** 2), "axis": 0}
    hertz, cross = scipy.signal.csd(inputs[:, :, None], outputs[:, None], **options)
    among = scipy.signal.csd(inputs[:, :, None], inputs[:, None], **options)[1]
    return hertz, *h1(among, cross, scipy.signal.welch(outputs, **options)[1])


def h1(among: Complex, cross: Complex, power: Floats) -> tuple[Complex, Floats]:
    """The response to the first input, and the coherence with all, from averaged spectra.

    They are [..., input, input], [..., input, output] and [..., output].
    """
    responses = np.linalg.pinv(among) @ cross
    with np.errstate(invalid="ignore", divide="ignore"):
        coherence = np.nan_to_num(np.sum(cross.conj() * responses, axis=-2).real / power)
    return responses[..., 0, :], coherence

"""A rough picture of the incumbent's utilities. No bound rests on it. Levels run from 0 to 1."""

import numpy as np

from riskfair.model.arrays import Floats, Indices

LEVELS = 128
_SIZE = 4 * LEVELS  # higher utilities wrap around, but are rare


def survival_curves(gains: Floats, chances: Floats, holders: Indices, endowments: Floats) -> Floats:
    """(agents, regimes, levels), by Fourier transform. Gains are by object, regime and grade."""
    turns = np.exp(-2j * np.pi * np.arange(_SIZE // 2 + 1) / _SIZE)
    spectra = np.repeat(
        turns ** np.ceil(np.minimum(endowments, 1) * LEVELS)[:, None, None], gains.shape[1], axis=1
    )
    batch = max(1, 64 // gains.shape[1])
    for first in range(0, len(gains), batch):
        levels, odds = np.minimum(gains[first : first + batch], 1) * LEVELS, chances[first : first + batch]
        masses, places = np.zeros((*levels.shape[:2], _SIZE)), np.indices(levels.shape)[:2]
        np.add.at(masses, (*places, levels.astype(int)), odds * (1 - levels % 1))
        np.add.at(masses, (*places, levels.astype(int) + 1), odds * (levels % 1))
        for holder, spectrum in zip(holders[first : first + batch], np.fft.rfft(masses), strict=True):
            spectra[holder] *= spectrum
    curves: Floats = 1 - np.fft.irfft(spectra)[:, :, :LEVELS].cumsum(axis=2)
    return np.clip(curves, 1e-12, 1)


def cell_edges(curves: Floats, cells: int) -> Floats:
    """(regimes, cells): where each cell begins. The first begins at 0.

    They are even from where the product of the curves starts to fall to where most curves have fallen.
    """
    logs, mean = np.log(curves).sum(axis=0), curves.mean(axis=0)
    density = np.where(mean < 0.3 * mean[:, :1], 0.03, np.where(logs > logs[:, :1] - 0.04, 0.25, 1))
    progress, levels = np.pad(density.cumsum(axis=1), ((0, 0), (1, 0))), np.linspace(0, 1, LEVELS + 1)
    return np.array([np.interp(np.arange(cells) * each[-1] / cells, each, levels) for each in progress])


def chances_of_lowest(curves: Floats) -> Floats:
    """(agents, regimes): about the chance that she is the worst off."""
    before = np.pad(curves[:, :, :-1], ((0, 0), (0, 0), (1, 0)), constant_values=1)
    middle = (before + curves) / 2
    everyone = np.exp(np.maximum(np.log(middle).sum(axis=0), -600))
    chances: Floats = (np.maximum(before - curves, 0) / middle * everyone).sum(axis=2) + 1e-6
    return chances

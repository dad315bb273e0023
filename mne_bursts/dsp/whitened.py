"""A channel with its background flattened, and the search for bursts in it."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from .atoms import AtomBank, Atoms, atom_bank
from .band import Band
from .compiled import compiled
from .intervals import Array, lengths
from .kernels import Kernel
from .polishing import polish
from .segmentation import chain, choose
from .spans import Spans
from .spectrum import Spectrum
from .stretches import Stretches
from .whitening import broadband_kernel, whitening_kernel
from .windows import squared

_ARTEFACT_P = 0.003  # how often chance alone makes the power above the band look raised
_CAUTION = 2.0  # the level beside an atom rests on few values, and may be low by so much
_RINGING = 2e-3  # of an atom's power, at most, shows up around it in the whitened signal


def search_rate(signal: Stretches, band: Band) -> float:
    """Return the rate in Hz at which a band is searched."""
    return signal.sfreq / (2 * signal.bank(band)[1])


@dataclass(frozen=True, eq=False)
class _Whitened:
    """A filtered track at the search rate, free of slow gain, with room for atoms at its ends."""

    values: Array
    grid_density: Array  # what the background gives, on the atom bank's grid

    def level_during(self, atoms: Atoms) -> tuple[Array, Array]:
        """Return the power over the background's during each atom, and of how many values."""
        variance = self.grid_density.mean()
        width = variance**2 / np.mean(self.grid_density**2)  # independent values per sample
        edges = np.rint(atoms.centre[:, None] + np.outer(atoms.length, [-0.4, 0.4])).astype(int)
        edges[:, 1] += 1
        count = lengths(edges)
        level = np.add.reduceat(squared(self.values), edges.ravel())[::2] / (count * variance)
        return level, width * count + 0.5 * (1 - width)


class Search:
    """The search for bursts in one band of one channel."""

    def __init__(self, signal: Stretches, band: Band, spectrum: Spectrum) -> None:
        self._signal, self._band, self._spectrum = signal, band, spectrum
        self._bank, decim = signal.bank(band)
        self._decim = 2 * decim
        self._rate = signal.sfreq / self._decim
        self._atoms: AtomBank = atom_bank(band, self._rate)
        self._margin = 2 * self._atoms.half_width + 16
        # With a value at both ends of each stretch, none takes its gain from the next in the list.
        anchors = np.sort(np.r_[spectrum.centres, signal.bounds[:, 0], signal.bounds[:, 1] - 1])
        self._gain_positions = self._bank.track.position_of(anchors) / self._decim
        self._scales = np.interp(
            signal.in_time(anchors),
            signal.in_time(spectrum.centres),
            np.exp(-spectrum.log_gain / 2),
        )

    def bursts(self, density: Array, threshold: float, above: Band) -> Spans:
        """Find the bursts that score over ``threshold`` against a background ``density``.

        ``above`` is where broadband artefacts are looked for.
        """
        band, sfreq, freqs = self._band, self._signal.sfreq, self._spectrum.freqs
        span = Band(band.low / 2, band.high * 1.25)
        white = self._filter(
            whitening_kernel(freqs, density, span, sfreq, self._bank.reach), density
        )
        tuned = self._atoms.tuned(white.grid_density, threshold)
        candidates = self._atoms.search(white.values, tuned, threshold)
        atoms = self._atoms.refine(white.values, tuned, choose(candidates, threshold))
        in_band = (atoms.freq * self._rate >= band.low) & (atoms.freq * self._rate <= band.high)
        atoms = atoms[in_band & (atoms.score > threshold) & ~self._ringing(atoms)]
        explained = atoms.power * (1 - 1 / self._artefact_level(atoms, above, white, span))
        atoms = atoms[atoms.score - explained > threshold]
        return self._to_spans(white.values, polish(white.values, atoms, self._atoms.half_width))

    def _filter(self, kernel: Kernel, density: Array) -> _Whitened:
        analytic = self._bank.analytic(kernel, self._decim)
        values, track = np.zeros(analytic.size + 2 * self._margin, np.complex64), self._bank.track
        spans = np.column_stack(
            [track.origins, track.origins + lengths(track.bounds) + self._decim - 1]
        )
        _copy_scaled(
            analytic,
            spans // self._decim,
            self._gain_positions,
            self._scales,
            values[self._margin :],
        )
        lowest = kernel.support.low
        freqs = lowest + (self._atoms.grid * self._rate - lowest) % self._rate
        gain = self._bank.gain(kernel, freqs)
        background = np.interp(freqs, self._spectrum.freqs, density)
        return _Whitened(values, self._rate / 2 * gain**2 * background)

    def _ringing(self, atoms: Atoms) -> Array:
        """Mark the atoms that may be the filter's echo of a far stronger one."""
        reach = self._bank.reach / self._decim
        ringing = np.zeros(len(atoms), bool)
        for index in np.flatnonzero(_RINGING * atoms.power > atoms.power.min(initial=np.inf)):
            first, last = np.searchsorted(atoms.centre, atoms.centre[index] + [-reach, reach])
            ringing[first:last] |= atoms.power[first:last] < _RINGING * atoms.power[index]
        return ringing

    def _artefact_level(self, atoms: Atoms, above: Band, white: _Whitened, span: Band) -> Array:
        """Return by what factor an artefact raises the background under each atom, or 1.

        The power above the band shows that there is one. Muscle raises lower frequencies less, so
        the factor is interpolated towards what is left beside the atom in the band's ``span``.
        """
        spectrum = self._spectrum
        kernel = broadband_kernel(spectrum, above, self._signal.sfreq, self._bank.reach)
        level, n_values = self._filter(kernel, spectrum.density).level_during(atoms)
        raised = special.gammaincc(n_values, n_values * level) < _ARTEFACT_P
        whole, n_values = white.level_during(atoms)
        beside = np.maximum(whole * n_values - atoms.power, 0) / np.maximum(n_values - 1, 1)
        beside = np.clip(_CAUTION * beside, 1, np.maximum(level, 1))
        near, far = np.mean(span), np.mean(above)
        weight = np.clip(np.log(atoms.freq * self._rate / near) / np.log(far / near), 0, 1)
        return np.where(raised, np.maximum(beside ** (1 - weight) * level**weight, 1), 1.0)

    def _to_spans(self, white: Array, atoms: Atoms) -> Spans:
        track = self._bank.track

        def to_track(position: Array) -> Array:
            return (position - self._margin) * self._decim

        stretch = track.stretch_at(to_track(atoms.centre) + self._bank.reach)
        chains = chain(white, atoms, stretch, self._atoms.half_width)
        stretch = stretch[chains.first_atom]
        ends = np.ceil(to_track(np.column_stack([chains.start, chains.stop]))).astype(int)
        begin, end = track.bounds[stretch].T
        start, stop = np.clip(ends.T + begin - track.origins[stretch], begin, end)
        columns = {
            "frequency": np.clip(chains.freq * self._rate, *self._band),
            "score": chains.score,
        }
        return Spans(start, stop, track.sfreq, columns)[stop > start]


@compiled
def _copy_scaled(
    source: Array, spans: Array, positions: Array, scales: Array, target: Array
) -> None:
    """Copy the spans, times a scale that is interpolated between the positions given."""
    j = 0
    for k in range(len(spans)):
        i = spans[k, 0]
        while i < spans[k, 1]:
            while j < positions.size and positions[j] <= i:
                j += 1
            stop = spans[k, 1] if j == positions.size else min(spans[k, 1], int(positions[j]) + 1)
            scale, slope = scales[min(j, scales.size - 1)], 0.0
            if 0 < j < positions.size:
                slope = (scales[j] - scales[j - 1]) / (positions[j] - positions[j - 1])
                scale -= slope * (positions[j] - i)
            for n in range(stop - i):
                target[i + n] = source[i + n] * (scale + slope * n)
            i = stop

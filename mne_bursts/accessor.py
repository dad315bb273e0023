"""The ``.bursts`` attribute of MNE's objects."""

import warnings
from typing import TYPE_CHECKING, Any

import mne

if TYPE_CHECKING:
    import pandas as pd

    from .motor import ERDSMap
    from .results import Bursts

_NAME = "bursts"


class BurstsAccessor:
    """What ``raw.bursts``, ``epochs.bursts`` and ``tfr.bursts`` offer.

    Parameters
    ----------
    inst : Raw | Epochs | RawTFR | EpochsTFR
        The object that the methods work on.
    """

    def __init__(self, inst: Any) -> None:
        self._inst = inst

    def __repr__(self) -> str:
        return f"<mne_bursts methods of {type(self._inst).__name__}: call .detect()>"

    def detect(self, band: Any = "beta", method: Any = "auto", **options: Any) -> "Bursts":
        """Find bursts.

        Parameters
        ----------
        band : tuple of float | str | dict
            ``(low, high)`` in Hz, a name such as ``"beta"`` or ``"peak"``, or a dict of these.
        method : str | Detector
            One of the :mod:`~mne_bursts.detectors`, or its name, as in :func:`mne_bursts.detect`.
        **options
            ``picks``, ``reference``, ``reject_by_annotation``, ``n_jobs``, ``verbose`` and the
            method's parameters: see :func:`mne_bursts.detect`.

        Returns
        -------
        Bursts
            The bursts, the time that was analysed, and the parameters.
        """
        from .detectors import detect

        return detect(self._inst, band, method, **options)

    def features(self, band: Any = "beta", method: Any = "auto", **options: Any) -> "pd.DataFrame":
        """Describe the bursts of each epoch.

        Parameters
        ----------
        band, method
            As in :meth:`detect`.
        **options
            See :func:`mne_bursts.features`.

        Returns
        -------
        DataFrame
            One row per channel, band and epoch, with the metadata joined on.
        """
        from .detectors import features

        return features(self._inst, band, method, **options)

    def erds(self, baseline: Any, *args: Any, **options: Any) -> "ERDSMap":
        """Map the change of band power around the event of these epochs.

        Parameters
        ----------
        baseline : tuple of float
            The reference interval in seconds.
        *args, **options
            See :func:`mne_bursts.motor.erds`.

        Returns
        -------
        ERDSMap
            The maps, in percent, and what is significant in them.
        """
        from .motor import erds

        return erds(self._inst, baseline, *args, **options)


class _Descriptor:
    """Makes a new accessor on each use: MNE's objects change in place, and are copied."""

    def __get__(self, inst: object, owner: type | None = None) -> Any:
        return BurstsAccessor if inst is None else BurstsAccessor(inst)


def register() -> None:
    """Put the accessor on MNE's classes, and warn if that replaces another package's attribute."""
    for cls in (mne.io.BaseRaw, mne.BaseEpochs, mne.time_frequency.BaseTFR):
        present = getattr(cls, _NAME, BurstsAccessor)
        if getattr(present, "__module__", None) != __name__:
            warnings.warn(
                f"mne_bursts replaces the existing attribute {cls.__name__}.{_NAME}.",
                RuntimeWarning,
                stacklevel=3,
            )
        setattr(cls, _NAME, _Descriptor())

"""Find annotations by name, and add new ones in the right place."""

from collections.abc import Sequence

import mne

from .._log import warn
from .._types import Array
from ..dsp.intervals import lengths
from ._timeline import Marks


def warn_if_adding_shifts(raw: mne.io.BaseRaw) -> None:
    """Warn if the usual way of adding annotations to this Raw would move those that it has."""
    if raw.info["meas_date"] is None and raw.first_samp and len(raw.annotations):
        warn(
            "raw is cropped and has no date, so set_annotations(raw.annotations + these) would "
            "shift its own annotations. Call raw.set_meas_date(0) first, and then this again."
        )


def make_annotations(
    info: mne.Info,
    first_time: float,
    spans: Array,
    description: str | list[str],
    ch_names: Sequence[tuple[str, ...]] | None = None,
) -> mne.Annotations:
    """Turn spans of a Raw's samples into annotations that its ``set_annotations`` places rightly.

    ``info`` and ``first_time`` are those of the Raw.
    """
    date, sfreq = info["meas_date"], info["sfreq"]
    onset = spans[:, 0] / sfreq + (0 if date is None else first_time)
    return mne.Annotations(onset, lengths(spans) / sfreq, description, date, ch_names)


def add_spans(
    raw: mne.io.BaseRaw, spans: Array, description: str, ch_names: Sequence[str] = ()
) -> None:
    """Annotate spans of samples in place, which can't shift the annotations that are there."""
    sfreq, count = raw.info["sfreq"], len(spans)
    onset = raw.first_time + spans[:, 0] / sfreq
    names = [tuple(ch_names)] * count
    add_marks(raw, Marks(onset, lengths(spans) / sfreq, [description] * count, names))


def add_marks(raw: mne.io.BaseRaw, marks: Marks) -> None:
    """Annotate in place. Like marks, a Raw's annotations count from the start of acquisition."""
    if not marks.description:
        return
    if type(raw.annotations) is not mne.Annotations:
        # HEDAnnotations want a valid tag for each new one. MNE's sum keeps theirs in ``extras``.
        raw._annotations = mne.Annotations([], [], []) + raw.annotations
    raw.annotations.append(marks.onset, marks.duration, marks.description, marks.ch_names)


def is_called(description: str, name: str) -> bool:
    """Tell whether an annotation, or a part of it between slashes, has a name; spaces aside."""
    text, wanted = (
        "/".join(" ".join(p.split()) for p in s.split("/")) for s in (description, name)
    )
    return f"/{wanted}/" in f"/{text}/"

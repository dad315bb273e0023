"""The shape of one recording's bursts, and their waveforms for the group's motifs."""

from ...._log import warn
from ....bids.sources import Source
from ....recording import Instance
from ....results import Bursts
from ....shape.features import checked_signals, shape_columns
from ....shape.waveforms import cut_waveforms, evoked_responses
from .._derived import save_waveforms
from .._ledger import Staging
from ..settings import Settings


def with_shape(
    bursts: Bursts, inst: Instance, name: str, source: Source, settings: Settings, stage: Staging
) -> Bursts:
    """Add the columns of shape and write the waveforms, if ``[shape]`` is about these bursts."""
    if (section := settings.shape) is None or section.detect != name:
        return bursts
    contents = bursts._contents
    try:
        signals = list(checked_signals(contents, inst))
        bursts = bursts.assign(**shape_columns(contents, signals))
        if section.n_components:
            waveforms = cut_waveforms(
                contents, signals, section.half_width, evoked_responses(contents, inst)
            )
            save_waveforms(waveforms, stage.path(source.derived("waveforms.npz", name)))
    except ValueError as error:
        warn(f"[shape] is incomplete: {error}")
    return bursts

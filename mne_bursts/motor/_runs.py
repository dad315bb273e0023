"""The epochs of one or several runs of a subject, read as one set of trials."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import mne
import numpy as np

from .._checks import check_type
from .._types import Array
from ..dsp.rates import same_rate
from ..recording import Picks, Recording, pick_channels
from ..recording.channels import Channel
from .trials import whole_trials


class Runs:
    """Epochs with the same times. A channel that is bad in a run gets no trials from it."""

    def __init__(self, epochs: Any, picks: Picks) -> None:
        several = isinstance(epochs, list | tuple) and len(epochs) > 0
        self.recordings: list[Recording] = []
        self._picked: list[list[str]] = []
        channels: dict[str, Channel] = {}
        for index, run in enumerate(epochs if several else [epochs]):
            name = f"epochs[{index}]" if several else "epochs"
            check_type(name, run, mne.BaseEpochs, "Epochs, or a list of one subject's runs")
            self._picked.append(picked := pick_channels(run.info, picks))
            self.recordings.append(Recording(run, picked, True, name if several else "inst"))
            own, first = self.recordings[-1].timeline, self.recordings[0].timeline
            same_times = (
                own.n_times == first.n_times and abs(own.tmin - first.tmin) < 0.5 / own.sfreq
            )
            if not (same_times and same_rate(own.sfreq, first.sfreq)):
                raise ValueError(
                    f"{name} has another sampling rate or other times than epochs[0]. Resample "
                    "and cut all runs alike."
                )
            for channel in (Channel.of(run.info, ch_name) for ch_name in picked):
                if channels.setdefault(channel.name, channel).unit != channel.unit:
                    raise ValueError(
                        f"{name} has {channel.name!r} in another unit. Check its type."
                    )
        self.channels = list(channels.values())
        self.n_epochs = sum(each.timeline.n_epochs for each in self.recordings)

    @contextmanager
    def open(self) -> Iterator[Callable[[str], tuple[Array, Array]]]:
        """Give a function that returns a channel's whole trials, and marks which they are."""

        def of_run(index: int, ch_name: str) -> tuple[Array, Array]:
            recording, timeline = self.recordings[index], self.recordings[index].timeline
            if ch_name not in self._picked[index]:
                return np.empty((0, timeline.n_times)), np.zeros(timeline.n_epochs, bool)
            return whole_trials(recording, ch_name, readers[index](ch_name))

        def read(ch_name: str) -> tuple[Array, Array]:
            trials, which = zip(*(of_run(i, ch_name) for i in range(len(readers))), strict=True)
            return np.concatenate(trials), np.concatenate(which)

        with ExitStack() as stack:
            readers = [stack.enter_context(each.open()) for each in self.recordings]
            yield read

"""One job of the participant level: from the files of some recordings to their derivatives."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import matplotlib.pyplot as plt
import mne
import pandas as pd
from matplotlib.figure import Figure
from threadpoolctl import threadpool_limits

from .... import _version, motor
from ...._checks import listing
from ...._log import record_warnings, warn
from ....bids.provenance import origin_of
from ....bids.sources import Source
from ....detectors import detect
from ....results import Bursts, storage
from ....results.tsv import write_tsv
from ..._report import burst_figures, heartbeat_figure
from .._ledger import Ledger, Staging, fingerprints
from ..settings import Settings
from ..settings.sections import DetectSettings
from ._features import describe_segments
from ._prepare import WHOLE, Prepared, prepare, present

Figures = Iterator[tuple[str, str, Figure]]

# Warnings, the log level and pyplot belong to a whole process, and a Dask worker may have threads.
_ONE_AT_A_TIME = threading.Lock()


@dataclass(frozen=True)
class Job:
    """Recordings that are analysed together, since they share thresholds. Mostly there is one."""

    sources: tuple[Source, ...]
    out: Path
    settings: Settings
    overwrite: bool
    version: str

    def inputs(self) -> list[Path]:
        """Return the files that the results depend on."""
        return sorted({path for source in self.sources for path in source.inputs()})

    def is_done(self, source: Source) -> bool:
        """Tell whether a recording's derivatives are whole and up to date."""
        key = self.settings.of_participants()
        return Ledger(self.out, source.name).is_done(key, source.root, self.inputs())

    def run(self) -> dict[str, str]:
        """Write the derivatives, and return the cause for each recording that failed."""
        if self.version != _version.__version__:
            raise RuntimeError(
                f"The worker has mne_bursts {_version.__version__}, but this run {self.version}. "
                "Install the same version everywhere."
            )
        failures: dict[str, str] = {}
        notes: dict[Source, list[str]] = {source: [] for source in self.sources}

        @contextmanager
        def attempt(source: Source) -> Iterator[None]:
            with record_warnings() as messages:
                try:
                    yield
                except Exception as error:  # whatever ends one recording must not end the others
                    failures[source.name] = cause_of(error)
            notes[source] += messages

        # With one thread for BLAS, sums come out the same on any worker.
        with _ONE_AT_A_TIME, threadpool_limits(1), mne.use_log_level("warning"):
            inputs, prepared = fingerprints(self.sources[0].root, self.inputs()), {}
            for source in self.sources:
                with attempt(source):
                    prepared[source] = prepare(source, self.settings)
            unread = [f"The thresholds lack {name}, which failed." for name in failures]
            for source, own in prepared.items():
                ledger = Ledger(self.out, source.name)
                with attempt(source), ledger.staging() as stage:
                    with record_warnings() as messages:
                        peers = [each.raw for each in prepared.values()]
                        figures = _save(
                            _analyse(source, own, peers, self.settings, stage), source, stage
                        )
                    said = list(dict.fromkeys(notes[source] + unread + messages))
                    key = self.settings.of_participants()
                    ledger.publish(stage, key, inputs, self.overwrite, notes=said, figures=figures)
        return failures


def cause_of(error: BaseException) -> str:
    """Say in one line why something failed."""
    text = " ".join(str(error).split())
    plain = text and isinstance(error, ValueError | OSError | ImportError | RuntimeError)
    return text if plain else f"{type(error).__name__}: {text}"


def _save(figures: Figures, source: Source, stage: Staging) -> list[tuple[str, str, str]]:
    """Keep the figures as pictures, from which the subject's report is put together."""
    saved: list[tuple[str, str, str]] = []
    for heading, caption, figure in figures:
        path = Path(f"sub-{source.entities['subject']}/figures/{source.name}_{len(saved) + 1}.png")
        try:
            figure.savefig(stage.path(path), dpi=100, pil_kwargs={"compress_level": 3})
        finally:
            plt.close(figure)
        saved.append((heading, caption, path.as_posix()))
    return saved


def _analyse(
    source: Source, own: Prepared, peers: list[mne.io.BaseRaw], settings: Settings, stage: Staging
) -> Figures:
    """Write each result to the staging folder, and give its figures."""
    if own.heartbeat:
        write_tsv(own.heartbeat.to_data_frame(), stage.path(source.derived("heartbeat.tsv")))
        yield heartbeat_figure(own.heartbeat)
    for label, report in own.cleanings.items():
        yield f"Cleaning: {label}", "Before and after ASR and ICA.", report.plot(show=False)
    if own.cleanings and settings.clean and settings.clean.ica:
        counts = {label: report.to_data_frame() for label, report in own.cleanings.items()}
        table = pd.concat(counts, names=["condition"]).reset_index(0)
        write_tsv(table, stage.path(source.derived("components.tsv")))
    for name, section in settings.detect.items():
        bursts = _detect(own.raw, peers, section)
        path = stage.path(source.derived("events.tsv", name))
        stage.path(source.derived("events.json", name))
        storage.save(bursts._contents, path, True, origin_of(bursts, source))
        write_tsv(_summary(bursts, own, settings), stage.path(source.derived("summary.tsv", name)))
        for heading, caption, figure in burst_figures(bursts, own.raw):
            yield f"{name}: {heading}", caption, figure
    for name, epochs in own.epochs.items():
        options = settings.erds[name].model_dump(exclude={"events", "tmin", "tmax"})
        try:
            options["picks"] = present(epochs.info, options["picks"] or ["all"])
            maps = motor.erds(epochs, random_state=settings.random_state, **options)
        except ValueError as error:
            warn(f"[erds.{name}] has no map: {error}")
            continue
        maps.save(stage.path(source.derived("erds.npz", name)))
        yield f"ERD/S: {name}", "What isn't significant is blank.", maps.plot_layout(show=False)
    if settings.features is not None:
        table = describe_segments(own, settings.features)
        if len(table):
            write_tsv(table, stage.path(source.derived("features.tsv")))


def _detect(raw: mne.io.BaseRaw, peers: list[mne.io.BaseRaw], section: DetectSettings) -> Bursts:
    picks, reference = present(raw.info, section.picks or ["all"]), None
    if section.reference == "subject":
        reference = peers
        good = set.intersection(*(set(each.ch_names) - set(each.info["bads"]) for each in peers))
        if lacking := [name for name in picks if name not in good]:
            warn(f"Another recording lacks {listing(lacking)}, so they have no common threshold.")
        if not (picks := [name for name in picks if name in good]):
            raise ValueError("The subject's recordings share no good channel, and so no threshold.")
    bursts = detect(raw, section.band, section.detector, picks=picks, reference=reference)
    return bursts.flag_harmonics(raw).query("not harmonic") if section.drop_harmonics else bursts


def _summary(bursts: Bursts, own: Prepared, settings: Settings) -> pd.DataFrame:
    if not settings.conditions:
        table = bursts.summary()
        table.insert(0, "condition", WHOLE)
        return table
    table = bursts.summary(by="annotation")
    table.insert(0, "condition", table.pop("annotation"))
    return pd.concat(table[table["condition"] == label] for label in own.conditions)

"""The bibliography, and the sections that credit and explain each method."""

import inspect
import re
from collections import Counter
from pathlib import Path

import pytest

import mne_bursts

ROOT = Path(__file__).parents[1]
ENTRIES = [
    (key, dict(re.findall(r"^  (\w+) = \{(.*)\},?$", body, re.MULTILINE)))
    for key, body in re.findall(
        r"^@\w+\{(.*?),$(.*?)^\}",
        (ROOT / "doc/references.bib").read_text("utf-8"),
        re.MULTILINE | re.DOTALL,
    )
]
# The roles of reStructuredText, as in :footcite:t:`Key`, and of Markdown, as in {cite:p}`Key`.
CITATION = re.compile(r"[:{](?:foot)?cite(?::\w+)?[:}]`([^`]+)`")

# Every public function and class of these modules is a method, unless it is named here. The
# exceptions hold results, read files, raise errors, or are the parts that detectors are made of.
NOT_METHODS = {
    "decoding": {"Evaluation", "TrialEvaluation"},
    "detectors": {"Band", "Detector", "Envelope", "Spans", "Stretches", "UnusableChannelError"}
    | {"JointDetector", "Spectrogram", "cite", "fit_background", "wavelet_power"}
    | {"features"},  # this only summarises what detect finds
    "live": set(mne_bursts.live.__all__) - {"LiveDetector"},
    "motor": {"ERDSMap", "IntervalSpectra", "MRCP", "read_erds"},
    "preprocessing": {"CleaningReport", "HeartbeatReport"},
    "shape": set(),
    "sleep": {"Alignment", "AlignmentError", "Circadian", "Layers"},
    "stats": {"AUCDiagram", "ROC", "ThresholdSweep", "TimeCourseTest"},
}
MODULES_WITHOUT_METHODS = {"bids", "io", "simulation", "viz", "workflows"}
METHODS_OF_BURSTS = ["duration_classes", "flag_harmonics", "time_course"]


def methods():
    for module_name, others in NOT_METHODS.items():
        module = getattr(mne_bursts, module_name)
        for name in sorted(set(module.__all__) - others):
            if callable(value := getattr(module, name)):
                yield pytest.param(value, id=f"{module_name}.{name}")
    for name in METHODS_OF_BURSTS:
        yield pytest.param(getattr(mne_bursts.Bursts, name), id=f"Bursts.{name}")


def cited_in(text):
    # A citation may carry a remark in braces, as in `{see}Key{p. 3}`.
    lists = (re.sub(r"\{.*?\}", "", keys) for keys in CITATION.findall(text))
    return {key.strip() for keys in lists for key in keys.split(",")}


def repeated(values):
    return [value for value, count in Counter(values).items() if count > 1]


def test_citations_are_recognised_in_both_markups():
    text = ":footcite:`A,B` :footcite:t:`C` {cite:p}`{see}D, E` {footcite}`F` :func:`cite`"
    assert cited_in(text) == set("ABCDEF")


def test_every_cited_key_is_in_the_bibliography():
    files = [*ROOT.glob("mne_bursts/**/*.py"), *ROOT.glob("examples/**/*.py")]
    files += [*ROOT.glob("doc/**/*.md"), *ROOT.glob("doc/*.rst")]
    cited = {(key, file.name) for file in files for key in cited_in(file.read_text("utf-8"))}
    assert ("Holm1979", "_compare.py") in cited
    assert not [(key, name) for key, name in cited if key not in dict(ENTRIES)]


def test_every_entry_is_complete_and_has_a_key_of_its_own():
    assert len(ENTRIES) == (ROOT / "doc/references.bib").read_text("utf-8").count("\n@")
    assert not repeated(key.lower() for key, _ in ENTRIES)
    assert not [key for key, fields in ENTRIES if not {"author", "title", "year"} <= set(fields)]


def test_dois_are_well_formed_and_distinct():
    dois = [fields["doi"] for _, fields in ENTRIES if "doi" in fields]
    assert "10.1093/brain/awx010" in dois
    assert not [doi for doi in dois if not re.fullmatch(r"10\.\d{4,9}/\S*[^\s.,;]", doi)]
    assert not repeated(doi.lower() for doi in dois)


def test_every_public_module_is_searched_for_methods_or_has_none():
    public = {name for name in mne_bursts.__all__ if inspect.ismodule(getattr(mne_bursts, name))}
    assert public == set(NOT_METHODS) | MODULES_WITHOUT_METHODS
    for name, others in NOT_METHODS.items():
        assert others <= set(getattr(mne_bursts, name).__all__)


@pytest.mark.parametrize("documented", list(methods()))
def test_a_method_has_notes_references_and_examples(documented):
    # inspect.getdoc would let a class pass with the docstring of its base.
    text = inspect.cleandoc(documented.__doc__ or "")
    parts = re.split(r"^(\w[\w ]*)\n-{3,}$", text, flags=re.MULTILINE)
    sections = dict(zip(parts[1::2], parts[2::2], strict=True))
    assert list(sections)[-3:] == ["Notes", "References", "Examples"]
    assert cited_in(sections["Notes"])
    assert sections["References"].strip() == ".. footbibliography::"
    assert ">>> " in sections["Examples"]

"""The manual's build. It needs no network if MNE_BURSTS_TEST_DATA is set."""

import os
from pathlib import Path

import mne
from sphinx.application import Sphinx

import mne_bursts

mne_bursts.live.stay_local()

project, release = "mne_bursts", mne_bursts.__version__
copyright = "2026, the mne_bursts developers"

extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "numpydoc",
    "sphinx_click",
    "sphinx_gallery.gen_gallery",
    "sphinxcontrib.bibtex",
]
exclude_patterns = ["_build"]
templates_path = ["_templates"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
autodoc_typehints = "none"
numpydoc_show_class_members = False

bibtex_bibfiles = ["references.bib"]
bibtex_default_style = "plain"
bibtex_reference_style = "author_year"

html_theme = "pydata_sphinx_theme"
html_static_path, html_css_files = ["_static"], ["manual.css"]
html_title = project
html_show_sourcelink = False
html_context = {"default_mode": "auto"}
html_theme_options = {"navigation_with_keys": False, "navbar_center": []}
html_sidebars = {"**": ["pages"]}

sphinx_gallery_conf = {
    "examples_dirs": "../examples",
    "filename_pattern": r"\.py$",
    "within_subsection_order": "FileNameSortKey",
    "download_all_examples": False,
    "abort_on_example_error": True,
}

if data := os.environ.get("MNE_BURSTS_TEST_DATA"):
    os.environ["MNE_DATASETS_EEGBCI_PATH"] = str(Path(data) / "motor_eeg")
mne.set_log_level("warning")


def setup(app: Sphinx) -> None:
    """Hide the constructors of the classes that only the package builds."""

    def signature(_: Sphinx, what: str, name: str, *rest: object) -> tuple[str, None] | None:
        built = (".Bursts", ".Envelope", ".Stretches", ".TimeCourse", ".TimeCourseTest")
        hidden = what == "class" and name.endswith(built)
        return ("", None) if hidden else None

    app.connect("autodoc-process-signature", signature)

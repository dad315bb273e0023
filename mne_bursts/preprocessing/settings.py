"""Check the settings of ``clean``, which a cohort needs done before it reads a recording."""

from typing import Any

from .._checks import check_count, check_number, check_option, check_type
from . import _asr, _components


def check_settings(**params: Any) -> dict[str, Any]:
    """Check the arguments of ``clean`` that need no recording. Skipped steps become None."""
    check_option("asr", params["asr"], [*_asr.ENGINES, None])
    check_option("ica", params["ica"], [*_components.SOLVERS, None])
    check_number("asr_cutoff", params["asr_cutoff"], 0, strict=True)
    check_type("label_each_step", params["label_each_step"], bool, "True or False")
    check_type("ref_channels", params["ref_channels"], (str, list, tuple, type(None)), "names")
    if params["brain_probability"] is not None:
        check_number("brain_probability", params["brain_probability"], 0, 1)
    if params["n_components"] is not None:
        check_count("n_components", params["n_components"], 2, 10_000)
    low = 0.0
    for name in ("l_freq", "h_freq"):
        if params[name] is not None:
            low = check_number(name, params[name], low, strict=True)
    if params["ica"] is None or params["brain_probability"] is None:
        if params["label_each_step"]:
            raise ValueError("label_each_step=True needs ICLabel, which is skipped. Give False.")
        params |= {"ica": None, "brain_probability": None}
    return params


def require_libraries(params: dict[str, Any]) -> None:
    """Raise ``ImportError`` if a step with these settings can't run here."""
    if params["asr"]:
        _asr.check_engine(params["asr"])
    if params["ica"]:
        _components.check_libraries(params["ica"])

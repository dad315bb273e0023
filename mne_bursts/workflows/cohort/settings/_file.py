"""Read the settings: a TOML file however it was saved, a preset, or a dict."""

import csv
import json
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from ...._checks import check_option
from ...._files import PathLike, delimiters, existing_file, read_text
from ....results.json_values import jsonable
from ._limits import MAX_BYTES, MAX_LINES, LimitError, check_toml, check_values

Config = PathLike | Mapping[str, Any] | None

_PRESETS = Path(__file__).with_name("presets")


def read_preset(name: str) -> str:
    """Return the text of a preset, to start your own settings from.

    Parameters
    ----------
    name : str
        The preset, such as ``"ds003490"``.

    Returns
    -------
    str
        Its TOML, with comments.
    """
    check_option("preset", name, sorted(path.stem for path in _PRESETS.glob("*.toml")))
    return (_PRESETS / f"{name}.toml").read_text(encoding="utf-8")


def read_config(config: Config, preset: str | None) -> dict[str, Any]:
    """Return the settings as they were given, in the types of JSON."""
    if config is not None and preset is not None:
        raise ValueError(
            "config and preset both give the settings. Give one; 'mne_bursts preset NAME' prints "
            "a preset to start from."
        )
    if preset is not None:
        config = tomllib.loads(read_preset(preset))
    elif config is not None and not isinstance(config, Mapping):
        config = _read_toml(existing_file("config", config))
    try:
        check_values(config)
    except LimitError as error:
        raise ValueError(f"The settings are too large: {error}. Simplify them.") from None
    return json.loads(json.dumps(dict(config or {}), default=jsonable))


def _read_toml(path: Path) -> dict[str, Any]:
    lines, errors = read_text(path, MAX_BYTES).splitlines(), []
    if len(lines) > MAX_LINES:
        raise ValueError(f"{path} has more than {MAX_LINES:,} lines. Is it the file of settings?")
    for text in _readings(lines):
        try:
            check_toml(text)
            document = tomllib.loads(text)
        except (ValueError, RecursionError) as error:
            errors.append(error)
            continue
        if not document:
            raise ValueError(f"{path} holds no settings. For the defaults, give no file.")
        return document
    if isinstance(errors[0], LimitError):
        raise ValueError(f"{path} can't be read as settings: {errors[0]}. Simplify the file.")
    curly = any(quote in line for line in lines for quote in "\u201c\u201d\u2018\u2019\u201e")
    raise ValueError(
        f"{path} is not valid TOML: {errors[0]}. "
        + ("It has curly quotes; make them straight. " if curly else "")
        + 'Text needs quotes, as in method = "percentile"; true and false are in lower case; '
        "decimals have a point."
    )


def _readings(lines: list[str]) -> Iterator[str]:
    """Give the text as it stands, and then without what a web page or a spreadsheet adds."""
    yield "\n".join(lines)
    lines = ["" if line.startswith("```") else line.replace("\xa0", " ") for line in lines]
    yield "\n".join(lines)
    for separator, split in delimiters(strict=True).items():
        with suppress(csv.Error):
            yield "\n".join(_joined(split(line), separator) for line in lines)


def _joined(cells: list[str], separator: str) -> str:
    while cells and not cells[-1]:
        cells.pop()
    return separator.join(cells)

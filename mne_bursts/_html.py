"""What results show in a terminal and in a notebook."""

import html
from abc import ABC, abstractmethod


class ShowsFacts(ABC):
    """A result that presents itself as a few named facts."""

    @abstractmethod
    def _facts(self) -> dict[str, str]: ...

    def __repr__(self) -> str:
        facts = "; ".join(f"{key}: {value}" for key, value in self._facts().items())
        return f"<{type(self).__name__} | {facts}>"

    def _repr_html_(self) -> str:
        rows = "".join(
            f"<tr><th>{html.escape(key)}</th><td>{html.escape(value)}</td></tr>"
            for key, value in self._facts().items()
        )
        return f'<table class="table table-sm mne-repr-table">{rows}</table>'

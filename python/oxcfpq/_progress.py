"""A progress bar in a notebook's cell. Elsewhere, and for short work, nothing is shown."""

import sys
import time
from typing import Any

DELAY_SECONDS = 0.4


class Progress:
    def __init__(self) -> None:
        self._started = time.monotonic()
        self._display: Any = None

    def update(self, share: float | None) -> None:
        """`share` is the part of the work that is done, where that is known."""
        seconds = time.monotonic() - self._started
        if seconds < DELAY_SECONDS or not _in_notebook():
            return
        value = "" if share is None else f' value="{share:.3f}"'
        self._show(f"<progress{value}></progress> {seconds:.0f} s")

    def close(self) -> None:
        if self._display:
            self._show("")

    def _show(self, html: str) -> None:
        content = {"text/html": html, "text/plain": ""}
        if self._display:
            self._display.update(content, raw=True)
        else:
            display = sys.modules["IPython.display"].display
            self._display = display(content, raw=True, display_id=True)


def _in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")

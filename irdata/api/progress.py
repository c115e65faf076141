"""A line on the terminal while a long fit runs."""

import sys
import threading
from collections.abc import Iterator
from typing import TypeVar

T = TypeVar("T")

DELAY = 2.0  # seconds
_INTERVAL = 0.25


class Progress:
    """Counts the passes over the points. A thread draws, so the clock runs on between them."""

    def __init__(self, wanted: bool | None) -> None:
        is_terminal = sys.stderr is not None and sys.stderr.isatty()
        self._shown = is_terminal if wanted is None else wanted
        self._passes, self._done, self._total = 0, 0, 1
        self._ended = threading.Event()
        self._thread = threading.Thread(target=self._draw, daemon=True)

    def __enter__(self) -> "Progress":
        if self._shown:
            self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._ended.set()
        if self._shown:
            self._thread.join()

    def counted(self, results: Iterator[T], total: int) -> Iterator[T]:
        """One pass."""
        self._passes, self._done, self._total = self._passes + 1, 0, total
        for result in results:
            self._done += 1
            yield result

    def _draw(self) -> None:
        if self._ended.wait(DELAY):
            return
        from tqdm import tqdm

        with tqdm(total=1, leave=False, bar_format="{desc} {bar:20} {elapsed}") as bar:
            bar.start_t -= DELAY
            while True:
                bar.n = min(1, self._done / self._total)
                bar.set_description_str(f"fitting, pass {self._passes} over the points")
                if self._ended.wait(_INTERVAL):
                    return

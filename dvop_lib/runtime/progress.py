"""One line of progress on standard error, which appears on a terminal only."""

import shutil
import sys
import threading
from typing import Any


class ProgressLine:
    def __init__(self) -> None:
        self._line: Any = None
        self._lock = threading.Lock()

    def show(self, text: str) -> None:
        if sys.stderr is None:  # as under pythonw
            return
        from tqdm import tqdm  # late, since a short solve shows nothing

        with self._lock:
            if self._line is None:
                columns, rows = shutil.get_terminal_size()  # tqdm's own shows nothing on a terminal of unknown size
                size = {"ncols": columns - 1, "nrows": rows}
                self._line = tqdm(desc=text, bar_format="{desc}", disable=None, leave=False, miniters=0, **size)
            self._line.set_description_str(text, refresh=False)
            self._line.update()

    def close(self) -> None:
        if self._line is not None:
            self._line.close()
            self._line = None

"""What MNE and pyxdf warn of while they read a file."""

import contextlib
import logging
import re
import textwrap
import warnings
from collections.abc import Iterator
from typing import Any

_LOGGERS = {"mne": "MNE", "pyxdf.pyxdf": "pyxdf"}
_HARMLESS = re.compile(
    r"naming conventions|expanding outside the data range|names are not unique|meas(urement)? date|head radius"
    r"|epoch has multiple events|'boundary' events|clock-segments differ|Data will be preloaded|participants\.tsv"
    r"|Number of records from the header|Did not find any|Unable to map the following column"
    r"|channel positions|fiducial|setting position|without locations|coordinate frame",
    re.IGNORECASE,
)
"""What changes no trial, or what coadapt mends and reports itself."""
_MOST = 5


@contextlib.contextmanager
def passed_on(mne: Any, name: str) -> Iterator[list[str]]:
    """A list that holds, after the block, the libraries' warnings about this file. None is printed."""
    heard: list[tuple[str, str]] = []
    notes: list[str] = []

    def listen(record: logging.LogRecord) -> bool:
        if record.levelno >= logging.WARNING:
            heard.append((_LOGGERS[record.name], record.getMessage()))
        return False

    with contextlib.ExitStack() as stack:
        stack.enter_context(mne.use_log_level("WARNING"))
        caught = stack.enter_context(warnings.catch_warnings(record=True))
        warnings.simplefilter("always", RuntimeWarning)
        for logger in map(logging.getLogger, _LOGGERS):
            logger.addFilter(listen)
            stack.callback(logger.removeFilter, listen)
        yield notes
    heard += [("MNE", str(one.message)) for one in caught]
    notes += [
        f"{library} says of {name}: {textwrap.shorten(text, 240)}"
        for library, text in dict.fromkeys(heard)
        if not _HARMLESS.search(text)
    ]
    if len(notes) > _MOST:
        notes[_MOST:] = [f"There are {len(notes) - _MOST} more such warnings about {name}."]

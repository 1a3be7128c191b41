"""What each column of a table is: by the device's layout or its name, and else by its values."""

import enum
import itertools
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from coadapt._support.errors import CoadaptError, unknown
from coadapt.recordings.channels import kind_by_name, standard_names, tidy_name
from coadapt.recordings.formats.delimited import Row, is_number
from coadapt.recordings.formats.devices import PLAIN
from coadapt.recordings.formats.table_body import Body, Cells, cells_in
from coadapt.recordings.formats.table_header import Header, matches
from coadapt.recordings.impostors import counts_or_ticks, holds_codes
from coadapt.recordings.loaded import some


class Role(enum.Enum):
    """Where a value is the name of a field of `Device`, that pattern finds the column."""

    MARKER_TIME = "marker_time"
    TIME = "time"
    COUNTER = "counter"
    MARKER = "marker"
    TRIAL = "trial"
    ZERO_IF_LOST = "zero_if_lost"
    SET_IF_LOST = "set_if_lost"
    SKIPPED = "skipped"
    SPARE_MARKER = "spare_marker"
    EEG = "eeg"
    OTHER = "other signal"
    TEXT = "text"


_BY_NAME = [role for role in Role if hasattr(PLAIN, role.value)]
_READ_AS = {
    Role.MARKER: Cells.WORDS,
    Role.MARKER_TIME: Cells.WORDS,
    Role.TRIAL: Cells.WORDS,
    Role.SPARE_MARKER: Cells.FEW_WORDS,
    Role.TEXT: Cells.FEW_WORDS,
    Role.SKIPPED: Cells.UNREAD,
    Role.EEG: Cells.NUMBERS,
}


class Table:
    """A table that has been read, with the role of each column."""

    def __init__(self, path: Path, header: Header, rows: Iterator[Row], label_var: str | None) -> None:
        self.name, self.header, self.titles, self.device = path.name, header, header.titles, header.device
        start = list(itertools.islice(rows, 400))
        seen = [cells_in(start, at) for at in range(len(self.titles))]
        self.roles = [self._role(at, cells, start) for at, cells in enumerate(seen)]
        self.asked = None if label_var is None else self._named(label_var)
        if self.asked is not None:
            self.roles[self.asked] = Role.MARKER
        cells = [_READ_AS.get(role, Cells.ANY_NUMBERS) for role in self.roles]
        for at in self.having(Role.TIME):
            numbered = any(seen[other] is Cells.NUMBERS for other in self.having(Role.TIME))
            cells[at] = Cells.UNREAD if numbered and seen[at] is Cells.DATES else seen[at]
        self.channels = self.having(Role.EEG, Role.OTHER)
        """The columns that become channels, whatever their values then show."""
        if not self.channels:
            raise CoadaptError(f"{path.name} has no column of samples, only {some(self.titles)}. Give a recording.")
        self.body = Body(path, header, start, cells)
        self.guessed: dict[int, str] = {}
        """What the columns are that only their values tell from EEG."""
        if not self.device.knows_its_eeg:
            self._by_values()

    def having(self, *roles: Role) -> list[int]:
        return [at for at, role in enumerate(self.roles) if role in roles]

    def _named(self, name: str) -> int:
        if name.lower() not in (lowered := [title.lower() for title in self.titles]):
            raise unknown(f"{self.name} column", name, self.titles)
        return lowered.index(name.lower())

    def _role(self, at: int, cells: Cells, start: list[Row]) -> Role:
        title = self.titles[at]
        role = next((role for role in _BY_NAME if matches(getattr(self.device, role.value), title)), Role.OTHER)
        if role is Role.EEG:  # what means something in any table is not EEG on any device
            role = next(role for role in _BY_NAME if matches(getattr(PLAIN, role.value), title))
        if role is Role.SPARE_MARKER:
            values = {row[at] for _, row in start if at < len(row)}
            role = Role.EEG if sum(map(is_number, values)) > 20 else role
        if role is Role.TIME and cells is Cells.FEW_WORDS:
            return Role.SKIPPED
        if role not in (Role.EEG, Role.OTHER):
            return role
        if role is Role.EEG and (self._is_electrode(at) or self.device.rows_for_others):
            return role  # even if its first rows are empty
        if cells is not Cells.NUMBERS:
            timeless = not any(matches(self.device.time, other) for other in self.titles)
            return Role.TIME if cells is Cells.DATES and timeless else Role.TEXT
        return role if kind_by_name(title) == "eeg" else Role.OTHER

    def _is_electrode(self, at: int) -> bool:
        return tidy_name(self.titles[at]).lower() in standard_names()

    def _by_values(self) -> None:
        open_ones = [at for at in self.having(Role.EEG) if not self._is_electrode(at)]
        if not open_ones or (length := self.body.rows.length) < 32:
            return
        size = min(length, 200)
        starts = np.unique(np.linspace(0, length - size, 20).astype(int))
        pieces = np.stack([self.body.rows.read(start, start + size).T for start in starts], axis=1)
        sizes = np.nan_to_num(np.median(pieces.std(axis=2), axis=1))
        for at in open_ones:
            values = pieces[at]
            if np.isnan(values).mean() > 0.5:
                if not np.nansum(self.body.column(at) % 1):
                    self._guess(at, Role.SPARE_MARKER, "codes")
                continue
            if not np.nanmax(np.abs(np.diff(values)), initial=0) or np.nanmean(np.diff(values) == 0) > 0.95:
                values = self.body.column(at)[None]  # rare markers and coarse times show only in the whole
            if counts_or_ticks(values):
                steps = np.diff(values)
                counts = not np.nansum(values % 1) and (np.mean(steps == 1) > 0.8 or np.nanmax(values) < 1 << 16)
                counts &= bool(np.mean(steps == 1) > 0.8 or (steps < 0).any())
                self._guess(at, *((Role.COUNTER, "a counter") if counts else (Role.TIME, "a clock")))
            elif holds_codes(values) and not np.nansum(values % 1):
                self._guess(at, Role.SPARE_MARKER, "codes")
            elif not self.header.named and (holds_codes(values) or not np.nanmax(np.abs(np.diff(values)), initial=0)):
                self._guess(at, Role.OTHER, "nearly constant")
        # Beside microvolts, an acceleration in g is next to nothing.
        left = [at for at in self.having(Role.EEG) if sizes[at]]
        if not self.header.named and left and np.median(loud := sizes[left][sizes[left] > 0.1].tolist() or [0]) > 2:
            for at in left:
                if sizes[at] < min(0.1, np.median(loud) / 50):
                    self._guess(at, Role.OTHER, "too faint")

    def _guess(self, at: int, role: Role, what: str) -> None:
        self.roles[at], self.guessed[at] = role, what

    def channel_name(self, at: int) -> str:
        """A column's name without its unit and the device's prefix."""
        eeg = self.having(Role.EEG)
        if at not in eeg:
            return self.titles[at]
        if len(eeg) == len(self.device.electrodes):
            return self.device.electrodes[eeg.index(at)]
        return re.sub(rf"^({self.device.prefix})", "", self.titles[at], flags=re.IGNORECASE)

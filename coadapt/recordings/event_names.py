"""Which events a name in `--events` stands for."""

import fnmatch
import re
from collections.abc import Collection, Iterable

from coadapt.recordings.loaded import label_name


def _bare(name: str) -> str:
    return re.sub(r"\s", "", name if "," in name else label_name(name)).lower()


def _tags(name: str) -> set[str]:
    return {_bare(tag) for tag in name.split("/")}


def spellings(name: str, known: Iterable[str]) -> list[str]:
    """The known events that are this one but for case, spaces or a number's form. `a` and `A` may be two letters."""
    known = list(known)
    if len(name) == 1 and name.isalpha() and name in known:
        return [name]
    return [own for own in known if _bare(own) == _bare(name)]


def named(name: str, known: Collection[str], of_epochs: Collection[str]) -> list[str]:
    """The spellings of a name, or else the events that have it among their `/` parts or fit its `*`.

    As in MNE, `left` is always also the epochs `left/rt`. In a continuous recording, `left/end` is another moment.
    """
    same = spellings(name, known)
    tagged = [own for own in (of_epochs if same else known) if "/" in own and _tags(name) < _tags(own)]
    pattern = _bare(name).replace("[", "[[]")
    return same + tagged or [own for own in known if "*" in name and fnmatch.fnmatchcase(_bare(own), pattern)]


def one_spelling(known: Iterable[str]) -> dict[str, str]:
    """For each event, the first of its spellings."""
    first: dict[str, str] = {}
    return {name: first.setdefault(name if len(name) == 1 and name.isalpha() else _bare(name), name) for name in known}

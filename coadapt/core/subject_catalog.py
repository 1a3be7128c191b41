"""Finding a subject by name or path."""

import os
from collections.abc import Callable
from functools import partial
from pathlib import Path

from coadapt._support.errors import CoadaptError, unknown
from coadapt._support.paths import is_path
from coadapt._support.storage import load_arrays
from coadapt.core.registry import DEFAULT, paradigms
from coadapt.core.subject import FORMAT, OWN_SUBJECTS, Subject


def subject_classes() -> dict[str, type[Subject]]:
    """Every kind of subject, by what files call it."""
    listed = [cls for paradigm in paradigms().values() for cls in (paradigm.subject, *paradigm.other_subjects)]
    return {cls.stored_as or cls.paradigm: cls for cls in listed} | OWN_SUBJECTS


def _makers(paradigm: str) -> dict[str, Callable[[], Subject]]:
    if paradigm not in (classes := subject_classes()):
        raise unknown("paradigm", paradigm, {cls.paradigm for cls in classes.values()})
    folder = record.fitted_subjects if (record := paradigms().get(paradigm)) else None
    files = sorted(folder.glob("*.npz"), key=lambda path: path.stem) if folder else []
    return {**classes[paradigm].synthetic, **{path.stem: partial(read_subject, path) for path in files}}


def builtin_subjects(paradigm: str = DEFAULT) -> list[str]:
    """The names of a paradigm's built-in subjects, synthetic and fitted."""
    return list(_makers(paradigm))


def load_subject(subject: str | os.PathLike[str] | Subject, paradigm: str | None = None) -> Subject:
    """A subject from a built-in's name or a file's path.

    With `paradigm`, a subject of any other is refused. Without it, a name means a motor-imagery subject.
    """
    if isinstance(subject, Subject):
        found = subject
    elif isinstance(subject, str | os.PathLike):
        found = _find(os.fspath(subject), paradigm or DEFAULT)
    else:
        raise CoadaptError(f"subject={subject!r} is not possible: give a name, a path or a Subject.")
    if paradigm not in (None, found.paradigm):
        name = "This" if found is subject else subject
        raise CoadaptError(f"{name} is a {found.paradigm} subject, and the game needs a {paradigm} subject.")
    return found


def _find(name: str, paradigm: str) -> Subject:
    if is_path(name, makers := _makers(paradigm)):
        return read_subject(Path(name).expanduser())
    if name not in makers:
        raise unknown(f"{paradigm} subject", name, makers)
    return makers[name]()


def read_subject(path: str | os.PathLike[str]) -> Subject:
    """Read a subject file."""
    meta, arrays = load_arrays(path, "subject", FORMAT)
    kind = str(meta.pop("paradigm", None))
    if kind not in (classes := subject_classes()):
        raise CoadaptError(
            f"{path} is a subject for '{kind}', which this release lacks: upgrade coadapt, or add its --plugin."
        )
    return classes[kind].parse({**meta, **arrays}, str(path))

"""The one exception for mistakes that the caller can mend, and helpers that word it."""

import difflib
import importlib
from collections.abc import Iterable
from types import ModuleType


class CoadaptError(ValueError):
    """Bad input. The message is one line that names the cause and the mend."""


class UnknownKeyword(CoadaptError, TypeError):
    """A keyword that nothing takes. Python raises a TypeError for one, and other libraries probe for that."""

    keyword: str = ""


def unknown(what: str, name: object, known: Iterable[str]) -> CoadaptError:
    """The error for a name that is not among `known`, with the nearest match if there is one."""
    names = sorted(known)
    close = difflib.get_close_matches(str(name), names, n=1)
    hint = f" Did you mean '{close[0]}'?" if close else ""
    choices = f"Choose from: {', '.join(names)}." if names else "There are none to choose from."
    return CoadaptError(f"Unknown {what} '{name}'.{hint} {choices}")


def unknown_keyword(owner: str, keyword: str, known: Iterable[str]) -> UnknownKeyword:
    """The error for a keyword that `owner` does not take."""
    error = UnknownKeyword(*unknown(f"{owner} key", keyword, known).args)
    error.keyword = keyword
    return error


def require(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say which extra brings it."""
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        raise CoadaptError(
            f"This needs '{error.name}', which comes with the '{extra}' extra: "
            f'install coadapt again with it, as in pip install ".[{extra}]" from a checkout.'
        ) from error

"""The measurements behind the manual's tables that are neither a study nor a benchmark: a module for each.

A module has `SETTINGS`, `SEEDS`, and `measure()`, which returns lists of rows by name. Any other function of it may
make a table from the stored `Result`: `<!-- table: measured MODULE FUNCTION -->`.
"""

import importlib
import pkgutil

MEASURED = [module.name for module in pkgutil.iter_modules(__path__) if not module.name.startswith("_")]


def measurement(name):
    return importlib.import_module(f"{__name__}.{name}")

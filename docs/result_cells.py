"""Finding the rows and checks of a stored result, and writing their numbers as cells."""

import re

from coadapt._support.errors import CoadaptError
from docs.stored_results import read


class Result:
    """A look-up that finds nothing is an error, so that no table loses rows unnoticed."""

    def __init__(self, name):
        content = read(name)
        self.name, self.settings, self.tables = name, content["settings"], content["tables"]
        self.checks = content.get("checks", [])

    def rows(self, table, **where):
        found = [row for row in self.tables.get(table, ()) if where.items() <= row.items()]
        return self._some(found, f"rows of '{table}' with {where}")

    def row(self, table, **where):
        return self._one(self.rows(table, **where), f"rows of '{table}' with {where}")

    def values(self, table, column):
        return list(dict.fromkeys(row[column] for row in self.rows(table)))

    def matching(self, *words):
        """The checks whose claim has all these words."""
        found = [check for check in self.checks if all(word in check["claim"] for word in words)]
        return self._some(found, f"claims with {words}")

    def check(self, *words):
        return self._one(self.matching(*words), f"claims with {words}")

    def _some(self, found, what):
        if not found:
            raise CoadaptError(f"docs/results/{self.name}.json has no {what}. Rerun it, or change its table.")
        return found

    def _one(self, found, what):
        if len(found) > 1:
            raise CoadaptError(f"docs/results/{self.name}.json has {len(found)} {what}, and its table needs one.")
        return found[0]


def rounded(text, digits):
    """`text` with no more than so many decimals in any number."""
    return re.sub(rf"\d+\.\d{{{digits + 1},}}", lambda number: f"{float(number[0]):.{digits}f}", text)


def intervals(check, digits):
    """Each `mean [low, high]` in what a check measured."""
    return [rounded(found, digits) for found in re.findall(r"-?[\d.]+ \[[^]]*\]", check["measured"])]


def verdict(check):
    if check["verdict"] != "by construction":
        return check["verdict"]
    return f"{'holds' if check['holds'] else 'does not hold'}, by construction"


def claims_table(checks, digits=6):
    """Checks as the study prints them, without the published column if nothing is published."""
    published = any(check["published"] != "untested" for check in checks)
    yield "claim", *["published"] * published, "measured", "verdict"
    for check in checks:
        yield check["claim"], *[check["published"]] * published, rounded(check["measured"], digits), verdict(check)

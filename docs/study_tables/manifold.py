"""The tables of the study `manifold`."""

from docs.result_cells import rounded, verdict


def learning(result):
    columns = "impairment", "success at first", "success at last", "learning"
    yield "remapping", *columns
    for row in result.rows("learning"):
        yield row["remap"], *(rounded(row[column], 2) for column in columns)


def claims(result):
    alike = result.check("alike")
    yield "claim", "verdict"
    yield f"Both impair alike, within 0.1 ({rounded(alike['measured'], 2)})", verdict(alike)
    yield "Learning within the manifold is above 0.1", verdict(result.check("within the manifold"))
    yield "Learning outside it is less than half of that", verdict(result.check("one outside"))

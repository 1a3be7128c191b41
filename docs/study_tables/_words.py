"""Labels and cells that the tables of several studies share."""

import re

GAMES = {"linear_v0": "linear", "motor_imagery_v0": "imagery"}


def as_code(name):
    """`copac, buffer` as "`copac`, buffer"."""
    return re.sub(r"\b(copac|linucb|neuralucb|lda|chavarriaga2010|ehrlich2018)\b", r"`\1`", name)


def mean_of(text):
    """The mean in `mean [low, high]`."""
    return text.split()[0]

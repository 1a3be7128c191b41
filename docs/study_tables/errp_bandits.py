"""The tables of the study `errp_bandits`."""

import numpy as np


def people(result):
    decoders = result.values("subjects", "decoder")
    yield "person", *(f"`{decoder}`" for decoder in decoders)
    cell = "{test_accuracy:.2f} ({range_over_seeds:.2f}); {errors_first_half:.0f}, {errors_second_half:.0f}"
    for person in result.values("subjects", "subject"):
        yield person, *(cell.format(**result.row("subjects", subject=person, decoder=name)) for name in decoders)
    scores = ([row["test_accuracy"] for row in result.rows("subjects", decoder=name)] for name in decoders)
    yield "mean accuracy", *(f"{np.mean(values):.3f}" for values in scores)

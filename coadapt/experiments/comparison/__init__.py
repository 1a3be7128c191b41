"""From a recording to a simulated study over days, which ranks decoders and their settings."""

from coadapt.experiments.comparison.running import compare

__all__ = ["compare"]

"""Conditional VAEs that learn a person's epochs and generate more. PyTorch loads on first use."""

from coadapt._support.moved import forward
from coadapt.recordings.surrogate.model import Surrogate, SurrogateSettings
from coadapt.recordings.surrogate.products import as_epochs

__all__ = ["Surrogate", "SurrogateSettings", "as_epochs", "as_subject"]


__getattr__ = forward(__name__)

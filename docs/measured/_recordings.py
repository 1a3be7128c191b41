"""Finding the real recordings that a measurement reads."""

import os
import sys
from pathlib import Path


def recordings(pattern):
    """The files under `COADAPT_DATA` that match, in order. Without any, the measurement stops."""
    folder = os.environ.get("COADAPT_DATA")
    if not (files := sorted(Path(folder).expanduser().glob(pattern)) if folder else []):
        sys.exit(f"This measurement needs the recordings {pattern}. Set COADAPT_DATA to the folder that holds them.")
    return files

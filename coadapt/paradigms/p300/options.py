"""The speller's options."""

import os
from typing import Annotated, Any, Self

from pydantic import Field, field_validator, model_validator

from coadapt._support.errors import CoadaptError
from coadapt._support.settings import Magnitude, Positive, Probability
from coadapt.core.game import GameOptions
from coadapt.paradigms.p300.corpus import Corpus, lacking, read_corpus, to_keys
from coadapt.paradigms.p300.language import MOST_CONTEXT
from coadapt.paradigms.p300.matrix import SIZE, SYMBOLS, encode

MOST_SYMBOLS = 1000


class SpellerOptions(GameOptions):
    effort_cost: Magnitude = 0.005
    """What the user pays for one step at full effort. A symbol takes dozens of steps."""
    symbols: int = Field(default=10, ge=1, le=MOST_SYMBOLS)
    """Symbols in an episode, drawn from the prior, or the length of a passage from the `corpus`."""
    text: str | None = None
    """What every episode spells instead. Without a `corpus`: letters and digits, with case and spaces ignored."""
    prior: str | tuple[Annotated[float, Field(gt=0, allow_inf_nan=False)], ...] | None = None
    """36 positive weights for A to Z and 0 to 9, or a sample of text whose counts plus one are the weights."""
    max_flashes: int = Field(default=180, ge=1, le=10_000)
    """The flash that reaches this count for one symbol also commits."""
    flash_cost: Magnitude = 0.02
    """What a flash takes from the task reward."""
    flash_seconds: float = Field(default=0.2, ge=0.001, le=1000)
    """Time from one flash to the next. Faster flashes leave the P300 less time to recover."""
    pause_seconds: Positive = 2.0
    """The pause after each symbol, which counts in both rates."""
    corpus: Any = None
    """A text file. With it the user writes [real text](speller_text.md), with a space, delete and a language model."""
    context: int = Field(default=3, ge=0, le=MOST_CONTEXT)
    """How many of the characters typed last the language model looks at."""
    language_weight: Probability = 0.9
    """The language model's share of the prior. The rest is even, so 0 is a speller without one."""

    @field_validator("corpus")
    @classmethod
    def _read(cls, value: Any) -> Corpus | None:
        if value is None or isinstance(value, Corpus):
            return value
        if not isinstance(value, str | os.PathLike):
            raise ValueError("give a text file's path")
        return read_corpus(value)

    def _changed(self, name: str) -> bool:
        return bool(getattr(self, name) != type(self).model_fields[name].default)

    @model_validator(mode="after")
    def _has_one_prior(self) -> Self:
        if isinstance(self.prior, tuple) and len(self.prior) != SIZE:
            raise CoadaptError(f"prior has {len(self.prior)} weights: give {SIZE}, for A to Z and 0 to 9.")
        if isinstance(self.prior, str) and not len(encode(self.prior)):
            raise CoadaptError("prior holds no letter or digit to count: give a sample of text, or 36 weights.")
        if self.corpus is not None and self.prior is not None:
            raise CoadaptError("prior changes nothing beside a corpus, whose language model is the prior: give one.")
        for name in ("context", "language_weight"):
            if self.corpus is None and self._changed(name):
                raise CoadaptError(f"{name}={getattr(self, name)} changes nothing without a corpus: give a text file.")
        return self

    @model_validator(mode="after")
    def _can_be_spelled(self) -> Self:
        if self.text is None:
            return self
        if self.corpus is None:
            odd = [s for s in self.text if not s.isspace() and s.upper() not in set(SYMBOLS)]
            length, keys = len(encode(self.text)), "A to Z and 0 to 9"
        else:
            odd, length, keys = lacking(self.text), len(to_keys(self.text)), "A to Z, spaces and .,?!'-:;"
        if odd:
            raise CoadaptError(f"text holds {odd[0]!r}, which the matrix lacks: use {keys}.")
        if not 1 <= length <= MOST_SYMBOLS:
            raise CoadaptError(f"text has {length} symbols: give 1 to {MOST_SYMBOLS}.")
        if self.symbols != length and self._changed("symbols"):
            raise CoadaptError(f"symbols={self.symbols} changes nothing beside a text: leave one out.")
        return self

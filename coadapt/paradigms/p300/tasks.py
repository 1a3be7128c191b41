"""What the speller's users mean and have typed: symbols whose errors stay, or real text that they correct."""

import functools
from abc import ABC, abstractmethod

import numpy as np

from coadapt._support.arrays import Array, Rows
from coadapt.paradigms.p300.corpus import DELETE, KEYS, SPACE, Corpus, to_keys
from coadapt.paradigms.p300.language import LanguageModel
from coadapt.paradigms.p300.matrix import SIZE, SYMBOLS, bits_per_symbol, encode, prior_probabilities
from coadapt.paradigms.p300.options import SpellerOptions

LOOKAHEAD = 5
"""How many symbols `Speller.upcoming` shows."""
PATIENCE = 3
"""The selections that a user spends on a passage, for each of its characters. It suffices at an accuracy of 2/3."""
DELETE_PRIOR = 0.05
"""The prior of the delete key: the share of errors that the default stopping rule allows."""


class Task(ABC):
    """The texts and screens of N games."""

    keys: str
    prior: Array
    """(36,): before an episode's first selection."""
    symbols: int
    """The length of an episode's text."""
    most: int
    """The most selections in an episode."""
    truth: Array
    """(N,): the key meant now."""
    finished: Array

    def allocate(self, games: int) -> None:
        self._rows = np.arange(games)
        self.meant, self.typed = np.zeros((2, games, self.most + LOOKAHEAD), np.int64)
        self.selections, self.correct = np.zeros((2, games), np.int64)
        self.length = self.selections
        """(N,): the symbols on the screen."""

    @abstractmethod
    def begin(self, rows: Rows, rng: np.random.Generator) -> None:
        """Give the games at `rows` a new text and an empty screen."""

    @abstractmethod
    def enter(self, choice: Array, commits: Array, right: Array) -> None:
        """Press the keys `choice` where `commits`. `right` is where they were the keys meant."""

    def priors(self, rows: Rows) -> Array | None:
        """(len(rows), 36) for the next selection, if that is not always `prior`."""
        return None

    @abstractmethod
    def last(self) -> Array:
        """(N,): the key pressed last."""

    @abstractmethod
    def feedback(self) -> Array:
        """(N,): 1 if that key was the one meant, -1 if not, and 0 before the first."""

    @abstractmethod
    def progress(self) -> Array:
        """(N,): the share of the text that is behind the user."""

    @abstractmethod
    def metrics(self, selections: Array, per_minute: Array) -> dict[str, Array]:
        """From the (N,) selections made, with NaN for none, and their rate."""


class Spelling(Task):
    """Drawn symbols or a fixed text, with one selection for each symbol."""

    keys = SYMBOLS

    def __init__(self, options: SpellerOptions) -> None:
        self.prior = prior_probabilities(options.prior)
        self._thresholds = self.prior.cumsum()[:-1]
        self._text = None if options.text is None else encode(options.text)
        self.symbols = self.most = options.symbols if self._text is None else len(self._text)

    def begin(self, rows: Rows, rng: np.random.Generator) -> None:
        text = self._text
        if text is None:
            text = self._thresholds.searchsorted(rng.random((len(rows), self.symbols)))
        self.meant[rows, : self.symbols] = text
        self.selections[rows] = self.correct[rows] = 0
        self.truth, self.finished = self.meant[self._rows, self.selections], self.selections >= self.symbols

    def enter(self, choice: Array, commits: Array, right: Array) -> None:
        self.typed[self._rows, self.selections] = choice
        self.selections += commits
        self.correct += right
        self.truth, self.finished = self.meant[self._rows, self.selections], self.selections >= self.symbols

    def last(self) -> Array:
        return self.typed[self._rows, self.selections - 1]

    def feedback(self) -> Array:
        return np.where(self.last() == self.meant[self._rows, self.selections - 1], 1, -1) * (self.selections > 0)

    def progress(self) -> Array:
        return self.selections / self.symbols

    def metrics(self, selections: Array, per_minute: Array) -> dict[str, Array]:
        accuracy = self.correct / selections
        return {
            "symbols_per_minute": np.maximum(2 * accuracy - 1, 0) * per_minute,
            "accuracy": accuracy,
            "itr": bits_per_symbol(accuracy) * per_minute,
        }


@functools.lru_cache(maxsize=2)
def _language(corpus: Corpus, text: str | None, length: int, context: int) -> tuple[LanguageModel, Array, Array]:
    """The model, a text that it was not built from, and where passages begin in that. Games share them."""
    if text is None:
        (counted, held), starts = corpus.split(), corpus.starts(length)
    else:
        held, starts = to_keys(text), np.zeros(1, np.int64)
        counted = corpus.without(held)
    return LanguageModel(counted, DELETE, context), held, starts


class Writing(Task):
    """A passage of real text. While the screen holds a mistake the user means delete, and else the next character."""

    keys = KEYS

    def __init__(self, options: SpellerOptions) -> None:
        self.symbols = options.symbols if options.text is None else len(to_keys(options.text))
        self.most, self._weight = PATIENCE * self.symbols, options.language_weight
        self.language, self._held, self._starts = _language(options.corpus, options.text, self.symbols, options.context)
        self.prior = self._priors(np.zeros((1, 1), np.int64), np.zeros(1, np.int64))[0]

    def allocate(self, games: int) -> None:
        super().allocate(games)
        self.length, self._sound, self._attempts, self._last, self._feedback = np.zeros((5, games), np.int64)
        """`_sound` is the length of the screen up to its first mistake. `_attempts` are selections of a character."""

    def begin(self, rows: Rows, rng: np.random.Generator) -> None:
        self.meant[rows, : self.symbols] = self._held[
            rng.choice(self._starts, (len(rows), 1)) + np.arange(self.symbols)
        ]
        for count in (self.selections, self.correct, self.length, self._sound, self._attempts, self._feedback):
            count[rows] = 0
        self._look()

    def _look(self) -> None:
        self.truth = np.where(self.length > self._sound, DELETE, self.meant[self._rows, self._sound])
        self.finished = (self._sound >= self.symbols) | (self.selections >= self.most)

    def enter(self, choice: Array, commits: Array, right: Array) -> None:
        # Whoever types nonsense knows that delete is meant next, so accuracy leaves those selections out.
        attempts = commits & (self.truth != DELETE)
        self._attempts += attempts
        self.correct += right & attempts
        self.selections += commits
        self.typed[self._rows, self.length] = choice
        self.length = np.maximum(self.length + commits * np.where(choice == DELETE, -1, 1), 0)
        self._sound = np.minimum(self._sound + (right & attempts), self.length)
        self._last = np.where(commits, choice, self._last)
        self._feedback = np.where(commits, 2 * right - 1, self._feedback)
        self._look()

    def priors(self, rows: Rows) -> Array:
        return self._priors(self.typed[rows], self.length[rows])

    def _priors(self, typed: Array, length: Array) -> Array:
        """The context is the screen, mistakes included: the device knows no more. A passage follows a space."""
        places = length[:, None] + np.arange(-self.language.context, 0)
        before = np.where(places == -1, SPACE, self.language.size)
        histories = np.where(places < 0, before, np.take_along_axis(typed, places.clip(0), axis=1))
        characters = self._weight * self.language.probabilities(histories) + (1 - self._weight) / (SIZE - 1)
        return np.c_[(1 - DELETE_PRIOR) * characters, np.full(len(length), DELETE_PRIOR)]

    def last(self) -> Array:
        return self._last

    def feedback(self) -> Array:
        return self._feedback

    def progress(self) -> Array:
        return self._sound / self.symbols

    def metrics(self, selections: Array, per_minute: Array) -> dict[str, Array]:
        mistakes = self.length - self._sound
        return {
            "symbols_per_minute": np.maximum(self._sound - mistakes, 0) / selections * per_minute,
            "accuracy": self.correct / np.where(self._attempts > 0, self._attempts, np.nan),
            "written": self.progress(),
            "selections": self.selections.astype(float),
        }

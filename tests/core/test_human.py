"""The user `human`, its population and its file."""

import numpy as np
import pytest
from scipy import stats

import coadapt
from coadapt import CoadaptError
from coadapt.agents import Agent
from coadapt.core.episodes import play_episodes
from coadapt.core.population import load_population
from coadapt.envs import Match
from coadapt.games import game_class
from coadapt.subjects import MotorImagerySubject, Population

ABLE = Population(capacity=0.9, alike=100, trials=100, kept=0.999, at_once=0.999, form=0, wobble=0)
PLAIN = MotorImagerySubject(
    classes=("left", "right"),
    features=("a", "b"),
    patterns=[[-0.3, 0], [0.3, 0]],
    covariance=np.eye(2),
    manifold=np.eye(2),
    resting=np.zeros(2),
    fatigue_rate=0,
)


def after(days, decoder, game="motor_imagery_v0", people=200, user=None, **options):
    """The last day's scores, and the user."""
    made = game_class(game)(people, carry_drift=True, **options)
    match = Match(made, {"user": {"name": "human", "population": ABLE} | (user or {}), "decoder": decoder})
    return play_episodes(match, 0, days=days)[made.score], match.agents["user"]


def reading(feature, sign=1):
    return lambda obs: (sign * obs[:, feature] > 0).astype(int)


def test_practice_follows_its_closed_form_whatever_the_decoder_does():
    for decoder in (reading(0), "random"):
        _, user = after(1, decoder, user={"mechanism": "practice"}, subject=PLAIN, trials=101)
        expected = user.people.capacity * (1 - (1 - user.people.pace) ** 100)
        np.testing.assert_allclose(user.habit[:, 1], np.c_[expected, 0 * expected], atol=1e-6)


@pytest.mark.parametrize(
    ("decoder", "habit"), [(reading(0), (1, 0)), (reading(0, -1), (-1, 0)), (reading(1), (0, 1)), ("random", (0, 0))]
)
def test_by_feedback_people_learn_what_the_decoder_pays_for(decoder, habit):
    _, user = after(3, decoder, subject=PLAIN, trials=200)
    np.testing.assert_allclose(user.habit.mean(axis=0), 0.8 * np.outer([-1, 1], habit), atol=0.15)


def test_a_night_keeps_its_share_and_shows_what_the_sitting_hid():
    def accuracy(days, **traits):
        population = ABLE.model_copy(update={"trials": 5} | traits)
        return after(days, reading(0), user={"mechanism": "practice", "population": population}, subject=PLAIN)[
            0
        ].mean()

    untrained, trained = stats.norm.cdf([0.3, 1.2])
    assert (accuracy(1, at_once=0.001), accuracy(2, at_once=0.001)) == pytest.approx((untrained, trained), abs=0.012)
    assert accuracy(2, at_once=0.001, kept=0.001) == pytest.approx(untrained, abs=0.012)


def test_form_spreads_the_days_as_the_population_says():
    population = ABLE.model_copy(update={"form": 0.4})
    subject = PLAIN.replace(patterns=[[-0.8, 0], [0.8, 0]])
    scores, user = after(1, reading(0), user={"pace": 0, "population": population}, subject=subject, trials=1500)
    assert np.log(user.game.body.form).std() == pytest.approx(0.4, rel=0.2)
    np.testing.assert_allclose(scores, stats.norm.cdf(0.8 * user.game.body.form), atol=0.05)


@pytest.mark.parametrize("skill", [0.3, 1, 2])
@pytest.mark.parametrize(
    ("game", "paradigm"), [("motor_imagery_v0", "motor_imagery"), ("eeg_imagery_v0", "eeg_imagery")]
)
def test_a_first_sitting_gains_little_at_any_skill(game, paradigm, skill):
    typical = coadapt.load_subject("typical", paradigm)
    options = {"subject": typical.replace(patterns=skill * typical.patterns), "trials": 160, "episodes": 128}
    human, natural = (coadapt.evaluate(game, user, **options)["accuracy"]["mean"] for user in ("human", "natural"))
    assert -0.09 < human - natural < 0.05


def test_people_learn_in_the_snake_and_the_eeg_cursor():
    assert after(3, "lda", "snake_v0", 50)[0].mean() > 1.1 * after(3, "lda", "snake_v0", 50, {"pace": 0})[0].mean()

    class Contrast(Agent):
        def act(self, obs):
            power = obs[:, self.game.layouts["decoder"]["smoothed"]]
            return np.clip(0.3 * self.sign * (power[:, 4:5] - power[:, 1:2]), -1, 1)

    for Contrast.sign in (1, -1):
        options = {"trials": 10, "rest": 0.1, "preparation": 0, "feedback": 4, "subject": "centered", "window": 0.2}
        _, user = after(1, Contrast(), "smr_cursor_v0", 48, {"pace": 20}, **options)
        along = np.vecdot(user.habit, user.vivid()).mean(axis=1)
        assert stats.ttest_1samp(Contrast.sign * along, 0, alternative="greater").pvalue < 0.05


def test_many_can_hardly_learn_and_a_population_survives_its_file(tmp_path):
    population = Population()
    capacity = population.draw(4000, np.random.default_rng(0)).capacity
    shapes = population.alike * np.array([population.capacity, 1 - population.capacity])
    assert (
        stats.kstest(
            capacity[capacity < 0.99], lambda x: stats.beta.cdf(x, *shapes) / stats.beta.cdf(0.99, *shapes)
        ).pvalue
        > 0.01
    )
    assert np.mean(capacity < 0.1) > 0.2
    ABLE.save(file := tmp_path / "able.json")
    assert load_population(file) == ABLE
    for old, new, words in (
        ('"format": 1', '"format": 2', "upgrade"),
        ("0.9,", "9,", "capacity"),
        ("{", "", "damaged"),
    ):
        (tmp_path / "bad.json").write_text(file.read_text().replace(old, new))
        with pytest.raises(CoadaptError, match=words):
            load_population(tmp_path / "bad.json")

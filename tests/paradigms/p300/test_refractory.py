import pytest

from coadapt.paradigms.p300.fit import WINDOW, fit_p300
from coadapt.recordings.evoked import BAND
from coadapt.recordings.flashes import read_flashes
from tests.paradigms.p300.runs import make_run


def fitted(text="THE_QUICK_BROWN_FOX", **options):
    return fit_p300(read_flashes(make_run(text, rounds=15, **options).tagged(), band=BAND, window=WINDOW))


@pytest.mark.parametrize(("depth", "seconds"), [(0.5, 0.4), (0.9, 0.2)])
def test_a_known_loss_is_recovered(depth, seconds):
    fit = fitted(depth=depth, seconds=seconds)
    assert fit.subject.refractory_depth == pytest.approx(depth, abs=0.12)
    assert fit.subject.refractory_seconds == pytest.approx(seconds, rel=0.3)
    assert "refractory_depth" in fit.fitted


def test_no_loss_is_found_where_there_is_none():
    fit = fitted()
    assert fit.subject.refractory_depth < 0.1
    assert "refractory_depth" in fit.fitted and list(fit.assumed) == ["refractory_seconds"]


@pytest.mark.parametrize("options", [{"size": 0.2}, {"step": 64}], ids=["weak", "slow"])
def test_the_assumed_loss_stays_where_the_recording_cannot_tell(options):
    fit = fitted("ABC", **options)
    assert (fit.subject.refractory_depth, fit.subject.refractory_seconds) == (0.8, 0.4)
    assert "refractory_depth" not in fit.fitted and "kept at 0.8" in fit.assumed["refractory_depth, refractory_seconds"]

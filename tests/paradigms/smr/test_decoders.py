import numpy as np
from numpy.testing import assert_allclose

from coadapt.agents import BurgDecoder
from coadapt.core.match import Match
from coadapt.games.smr_cursor_v0 import SMRCursor
from coadapt.paradigms.smr.trials import DONE, FEEDBACK


def test_a_bin_with_rest_holds_every_frame_of_the_trials_and_none_after_the_run():
    decoder = BurgDecoder(gain=100, cv=150, with_rest=True)
    game = SMRCursor(trials=1, rest=0.2, preparation=0.1, feedback=0.5)
    match, trial, history = Match(game, {"user": "natural", "decoder": decoder}), 24, []
    # The first run is stepped past its end, and the second is cut short in a rest.
    for seed, bw, nt, steps in ((0, 2, 0, 55), (None, 1, 1, 27), (None, 1, 0, 48)):
        decoder.configure(bw=bw, nt=nt)
        match.reset(seed)
        history = history[-trial:] if nt else []
        for step in range(steps):
            actions, phase = match.choose(), game.trials.phase[0]
            power = np.exp(match.obs["decoder"][0, [1, 4]].astype(float))
            control, moves = power[1] - power[0], phase == FEEDBACK and (nt or step >= trial)
            speed = 100 * (control - np.mean(history)) / np.std(history) if moves else 0
            assert_allclose(400 * actions["decoder"][0, 0], np.clip(speed, -150, 150), atol=1e-3)
            if phase != DONE:
                history = [*history, control][-30 * bw :]
            match.play(actions)

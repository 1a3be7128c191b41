"""Steps per second of CPU time, against NeuroSim's environment of the same name.

Both sides come from `gym.make` with their defaults, take random actions sampled beforehand, and pay for
their resets. Their turns alternate, so that both meet the same load, and the ratio is the turns' median.
"""

import time
from statistics import median

import gymnasium as gym
from neurosim.models.pipeline import SignalPipeline  # the import also registers its envs

import coadapt  # noqa: F401
from tests.speed import Row

CASES = [
    # The view, the number of envs (None for a single env), the target ratio, and optionally a preset for both sides.
    ("DecoderAdapt-v0", None, 0.8),
    ("DecoderAdapt-v0", 1024, 60),
    ("CursorControl-v0", None, 0.8),
    ("CursorControl-v0", 1024, 35),
    ("CursorControl-v0", 1024, 40, "full"),
    ("SpellerNav-v0", None, 0.8),
    ("SpellerNav-v0", 1024, 50),
    ("SpellerNav-v0", 1024, 40, "full"),
]
TURNS = 15


def runner(name, num_envs=None, **options):
    """A function that plays one turn and returns its env steps per second."""
    env = gym.make_vec(name, num_envs, **options) if num_envs else gym.make(name, **options)
    env.action_space.seed(0)
    actions = [env.action_space.sample() for _ in range(60 if options else 301 if num_envs else 1500)]
    env.reset(seed=0)

    def turn():
        start, played = time.process_time(), 0
        for action in actions:
            _, _, terminated, truncated, _ = env.step(action)
            if num_envs:
                # The step after an episode's end only resets that env, and so does not count.
                played += num_envs - (terminated | truncated).sum()
            else:
                played += 1
                if terminated or truncated:
                    env.reset()
        return played / (time.process_time() - start)

    turn()
    return turn


def measure():
    rows = []
    for view, num_envs, target, *preset in CASES:
        mine, theirs = {}, {}
        if preset:
            mine, theirs = {"dynamics": preset[0]}, {"signal_pipeline": SignalPipeline.from_preset(preset[0])}
        sides = runner(f"coadapt/{view}", num_envs, **mine), runner(f"neurosim/{view}", **theirs)
        turns = [[side() for side in sides] for _ in range(TURNS)]
        ours, peer = (f"{median(rates):,.0f} steps/s" for rates in zip(*turns, strict=True))
        what = f"{view}, {num_envs:,} envs" if num_envs else f"{view}, one env"
        rows.append(Row(", ".join([what, *preset]), ours, peer, float(median(a / b for a, b in turns)), target))
    return rows

"""The decoders that learn from reward alone, on docs/agents.md."""

from docs.measured._scores import each, grid, scored, table

SEEDS = (0,)
SETTINGS = {
    "from_reward": grid(
        "motor_imagery",
        ["accuracy"],
        each("decoder", "linucb", "neuralucb", "refit_lda", "lda"),
        {
            f"{game.replace('_', ' ')}, `{reward}`": {"game": f"{game}_v0", "reward": reward}
            for game in ("motor_imagery", "snake")
            for reward in ("task", "errp")
        },
        dynamics="none",
        episodes=100,
    ),
}


def measure():
    return scored(SETTINGS)


def from_reward(result):
    return table(result, "from_reward", "decoder", digits=3)

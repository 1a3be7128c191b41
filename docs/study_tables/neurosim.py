"""The tables of the study `neurosim`."""

from docs.result_cells import intervals, rounded, verdict


def returns(result):
    yield "view", "PPO, paper", "PPO, here", "random, paper", "random, here"
    for row in result.rows("returns"):
        cells = (row[f"{agent} {where}"] for agent in ("PPO", "random") for where in ("in Table 2", "here"))
        yield f"`{row['view']}`", *(rounded(str(cell), 1) for cell in cells)


def claims(result):
    yield "view", "the paper's order", "PPO less random, here", "verdict", "random is within 10% of the paper's"
    for view in result.values("returns", "view"):
        order, random = result.check(f"{view}: PPO"), result.check(f"{view}: random")
        yield f"`{view}`", order["claim"].partition(": ")[2], *intervals(order, 1), verdict(order), verdict(random)

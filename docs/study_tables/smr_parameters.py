"""The tables of the study `smr_parameters`."""

from docs.result_cells import intervals, verdict


def changes(result):
    yield "setting", "metric", "paper's simulator", "change here", "verdict"
    metrics = {"PTC": "targets hit", "decision time": "decision time", "integrated distance": "distance"}
    for setting, title in {"CV": "speed cap", "BW": "bin width", "NT": "carry-over"}.items():
        for metric, measure in metrics.items():
            check = result.check(setting, metric)
            change, _, span = check["measured"].partition(" from ")
            claimed = next((word for word in ("raises", "lowers") if word in check["claim"]), "no effect")
            yield f"{title}, {span}", measure, f"{claimed}: {check['published']}", change, verdict(check)
    control = result.check("control the cursor")
    yield "the control", "right bar, of those reached", "", *intervals(control, 3), verdict(control)

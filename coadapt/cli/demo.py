"""`coadapt demo`."""

import argparse
from pathlib import Path
from typing import Any

from rich.console import Console

from coadapt.analysis import plots, statistics
from coadapt.cli._progress import progress_bar
from coadapt.cli._scenario_flags import add_flags, apply_flags, load_plugins
from coadapt.cli._tables import table, tensorboard_command
from coadapt.experiments import Scenario, load_scenario
from coadapt.experiments.arms import draw_arms, interaction, swap_label, train_arms
from coadapt.experiments.run_folder import unused

_LABELS = {
    "nobody": "nobody (natural user, calibrated LDA)",
    "decoder": "the decoder alone",
    "user": "the user alone",
    "both": "both",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--steps", type=int, help="environment steps for each arm")
    parser.add_argument("--out", type=Path, metavar="DIR", help="where the runs go (default: a new folder under runs/)")
    add_flags(parser, agents=False)


def _scenario(args: argparse.Namespace) -> tuple[str, Scenario]:
    """`convention`, or for any other subject the ordinary task."""
    scenario = apply_flags(load_scenario("convention"), args, "steps")
    if scenario.subject == "convention":
        return "convention", scenario
    # Moderate drift gives a learning decoder something to do; without drift, LDA is already the best there is.
    defaults = {"dynamics": "moderate", "steps": 150_000, "snapshots": 15}
    return "motor_imagery", apply_flags(load_scenario("motor_imagery").updated(defaults), args, "steps")


def run(args: argparse.Namespace) -> dict[str, Any]:
    load_plugins(args)
    name, scenario = _scenario(args)
    out = args.out or unused(Path("runs") / "demo")
    results, swapped = train_arms(scenario, out, lambda arm: progress_bar(f"training {arm}", "accuracy"))
    classes = results["both"]["history"][0]["patterns"]
    plots.save(draw_arms(results, swapped, chance=1 / len(classes)), out / "arms.png")
    arms = {"nobody": results["both"]["before"]} | {arm: result["after"] for arm, result in results.items()}
    return {
        "scenario": name,
        "subject": scenario.subject,
        "dynamics": scenario.dynamics,
        "episodes": scenario.evaluation.episodes,
        "arms": arms,
        "interaction": interaction({arm: metrics["accuracy"] for arm, metrics in arms.items()}),
        "swapped": swapped,
        "out": str(out),
    }


def show(result: dict[str, Any], console: Console) -> None:
    console.print(f"Motor imagery: subject {result['subject']}, dynamics {result['dynamics']}")
    rows = [[_LABELS[arm], statistics.show(metrics["accuracy"])] for arm, metrics in result["arms"].items()]
    rows += [[f"swapped: {swap_label(swap)}", statistics.show(swap["score"])] for swap in result["swapped"]]
    console.print(table(["who learns", "accuracy [95% interval]"], rows))
    console.print(f"Interaction (both - user alone - decoder alone + nobody): {statistics.show(result['interaction'])}")
    console.print(f"Each figure is over {result['episodes']} held-out episodes, from one training seed.")
    if result["scenario"] == "convention":
        console.print("This subject is built to need both sides. For one fitted to a person: --subject eegmmidb_s002")
    console.print(f"A picture: {Path(result['out']) / 'arms.png'}")
    console.print(f"To watch them adapt, run this and open Custom Scalars: {tensorboard_command(result['out'])}")

"""Whether a scenario is the one that a stored run was trained on."""

import hashlib
from pathlib import Path
from typing import Any

from coadapt._support.errors import CoadaptError
from coadapt.core.agents.policy import Policy
from coadapt.core.population import load_population
from coadapt.core.subject_catalog import load_subject
from coadapt.experiments.run_folder import RunFolder
from coadapt.experiments.scenario import Scenario, load_scenario


def check_resumable(scenario: Scenario, folder: RunFolder) -> None:
    """Refuse to go on with settings other than the run's own, but for the number of steps."""
    if not folder.scenario_file.is_file():
        raise CoadaptError(f"There is no run to resume in {folder.path}. Check --out, or leave out --resume.")
    stored = load_scenario(folder.path)
    for (key, old), new in zip(_identity(stored).items(), _identity(scenario).values(), strict=True):
        if old != new:
            had = f"{key}={old!r}" if isinstance(old, str | int | float | dict) else f"another {key}"
            raise CoadaptError(f"The run in {folder.path} has {had}, and --resume can change only the steps.")


def _identity(scenario: Scenario) -> dict[str, Any]:
    """What must not change within a run. Files count by their content, as the run holds copies."""
    match = scenario.match()
    agents = {
        role: [w.tobytes() for w, _, _ in agent.layers] if isinstance(agent, Policy) else (agent.name, _settings(table))
        for (role, table), agent in zip(scenario.agents.items(), match.agents.values(), strict=True)
    }
    options = match.game.options.model_dump(exclude={"subject", "dynamics"})
    if scenario.errp_file:
        options["errp"] = load_subject(scenario.errp_file)
    training = scenario.training.model_dump(exclude={"steps"})
    plain = scenario.model_dump(include={"game", "dynamics", "trainer", "seed", "evaluation"})
    return {**plain, "subject": match.game.subject, **agents, **training, "options": options}


def _settings(table: dict[str, Any]) -> dict[str, Any]:
    settings = {key: value for key, value in table.items() if key != "name"}
    if table.get("name") == "human" and "population" in table:
        settings["population"] = load_population(table["population"])
    if table.get("name") == "learned" and str(table.get("policy")).endswith(".npz"):
        settings["policy"] = hashlib.sha256(Path(table["policy"]).expanduser().read_bytes()).hexdigest()
    return settings

import pytest

from coadapt import CoadaptError, load_subject
from coadapt.experiments import load_scenario
from coadapt.experiments.bundled import scenario_files

TEXT = 'format = 1\ngame = "motor_imagery_v0"\n# Zürich\n[options]\ntrials = 7\n'


@pytest.mark.parametrize("name", scenario_files())
def test_built_in_scenarios_play_and_survive_being_written(name, tmp_path):
    scenario = load_scenario(name)
    scenario.task()
    (tmp_path / "copy.toml").write_text(scenario.toml())
    assert load_scenario(tmp_path / "copy.toml") == scenario


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
def test_files_read_alike_however_they_were_saved(encoding, tmp_path):
    (tmp_path / "a.toml").write_bytes(TEXT.replace("\n", "\r\n").encode(encoding))
    assert load_scenario(tmp_path / "a.toml").options == {"trials": 7}


def test_paths_are_relative_to_the_file(tmp_path):
    load_subject("typical").replace(reach=0.25).save(tmp_path / "me.npz")
    (tmp_path / "a.toml").write_text('subject = "me.npz"\n' + TEXT)
    assert load_scenario(tmp_path / "a.toml").match().game.subject.reach == 0.25


def test_bare_and_dotted_keys_find_their_places():
    changes = {"lr": 0.1, "signal_gain": 0, "episodes": 3, "decoder": "adaptive_lda", "decoder.rate": 0.2}
    scenario = load_scenario("motor_imagery").updated(changes)
    match = scenario.match()
    assert (scenario.training.lr, scenario.evaluation.episodes) == (0.1, 3)
    assert (match.game.options.signal_gain, match.agents["decoder"].rate) == (0, 0.2)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (TEXT.replace("format = 1", "format = 2"), "upgrade coadapt"),
        (TEXT.replace("format = 1", ""), "format = 1"),
        (TEXT[:20], "not valid TOML"),
        ("format = 1", "needs a value for 'game'"),
        ('subjekt = "a"\n' + TEXT, "Did you mean 'subject'"),
        (TEXT + "[training]\nsteps = -1", "steps=-1"),
        (TEXT + "[training]\nstep = 1", "Did you mean 'steps'"),
    ],
)
def test_mistakes_in_a_file_are_named(text, words, tmp_path):
    (tmp_path / "a.toml").write_text(text)
    with pytest.raises(CoadaptError, match=words):
        load_scenario(tmp_path / "a.toml")


@pytest.mark.parametrize("line", ['trainer = "{}"', 'decoder = "{}:Mine"', 'subject = "{}"'])
def test_a_scenario_never_runs_code(line, refused, tmp_path):
    (tmp_path / "code.py").write_text(f"open({str(tmp_path / 'ran')!r}, 'w')")
    (tmp_path / "a.toml").write_text(line.format(tmp_path / "code.py") + "\n" + TEXT)
    refused("train", tmp_path / "a.toml", "--out", tmp_path / "out")
    assert not (tmp_path / "ran").exists()


def test_a_bare_name_is_a_built_in_first_and_else_a_folder_beside_the_file(tmp_path):
    for name in ("lda", "mine"):
        (tmp_path / name).mkdir()
    (tmp_path / "s.toml").write_text('format = 1\ngame = "snake_v0"\nuser = "mine"\ndecoder = "lda"\n')
    assert load_scenario(tmp_path / "s.toml").agents == {
        "user": {"name": str(tmp_path / "mine")},
        "decoder": {"name": "lda"},
    }

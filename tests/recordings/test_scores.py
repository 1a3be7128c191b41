import numpy as np
import pytest

from coadapt import CoadaptError
from coadapt.recordings.scores import read_scores

HEADER = "subject,session,accuracy\n"


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (HEADER + "a,1,0.55\na,3,0.7\nb,1,1\n", "utf-8"),
        (HEADER + "a,3,70\na,2,\nb,1,100\nb,2,NA\na,1,55\n", "utf-8"),
        (
            "Scores;;;\r\n\r\nParticipant;Day;Accuracy (%);Note\r\na;1;55,0 %;\r\na;3;70 %;x\r\nb;1;100 %\r\n;;;\r\n",
            "utf-8-sig",
        ),
        ("accuracy\tsubject\tsession\trun\n.5\ta\t1\t1\n.6\ta\t1\t2\n.7\ta\t3.0\t2\n1\tb\t1\t1\n", "utf-16"),
    ],
)
def test_one_table_however_it_is_saved(text, encoding, tmp_path):
    (file := tmp_path / "s.csv").write_bytes(text.encode(encoding))
    scores = read_scores(file)
    assert scores.people == ("a", "b")
    np.testing.assert_allclose(scores.sessions, [[0.55, np.nan, 0.7], [1, np.nan, np.nan]])


def test_runs_may_be_numbered_on_through_the_sessions(tmp_path):
    (file := tmp_path / "s.csv").write_text("subject,session,run,accuracy\na,1,3,.5\na,1,4,.6\na,2,5,.7\na,2,6,.8\n")
    assert read_scores(file).accuracy.tolist() == [[[0.5, 0.6], [0.7, 0.8]]]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (HEADER + "a,1,0.55\na,2,70\n", "0.55 on line 2 and 70 on line 3"),
        (HEADER + "a,1,0.5\na,1,0.6\n", "line 3 repeats"),
        (HEADER + "a,0,0.5\n", "Number them from 1"),
        (HEADER + "a,1,-999\n", "accuracy '-999'"),
        (HEADER + "a,1,0,55\n", "decimal commas"),
        (HEADER + "a,1,0.5\n,2,0.6\n", "line 3 names no subject"),
        ("subject,s1,s2\na,0.5,0.6\n", "It has: subject, s1, s2"),
    ],
)
def test_a_doubtful_table_is_refused_with_the_cause(text, words, tmp_path):
    (file := tmp_path / "s.csv").write_text(text)
    with pytest.raises(CoadaptError, match=words):
        read_scores(file)

"""A new reader needs one class and one row of READERS."""

import numpy as np
import pytest
from support import problem_with

from direct_cli.config.load import Selection, load_case
from direct_cli.errors import InputError
from direct_cli.problem.fingerprint import fingerprint_of
from direct_cli.problem.objective_changes import objective_changes
from direct_cli.text.readers.base import Found, KeywordReader
from direct_cli.text.readers.keywords import READERS


class Count(KeywordReader):
    """`count WORD`: how often the word occurs."""

    usage = "WORD"

    def read(self, text):
        return [Found([float(text.whole.content.split().count(self.argument))], text.whole, 0)]

    @classmethod
    def suggestions(cls, text, lines):
        return ((word, word) for line in lines for word in line.split())


@pytest.fixture
def problem_reading(tmp_path, monkeypatch):
    monkeypatch.setitem(READERS, "count", Count)

    def load(line):
        command = "command = {python} -c \"print('crack weld crack')\""
        problem = load_case(Selection(problem_with(tmp_path, command, f"[outputs]\ncracks = {line}"), None)).problem
        problem.objective.prepare(tmp_path / "evaluations", 0)
        return problem

    return load


def test_it_reads_an_output(problem_reading):
    assert problem_reading("count crack").objective.evaluate(np.zeros((1, 2)), np.array([1])).outputs.tolist() == [[2]]


@pytest.mark.parametrize(
    ("line", "message"),
    [("cuont crack", "Did you mean count"), ("count", " or count WORD"), ("count a skip 1", "only with after")],
)
def test_messages_know_it(problem_reading, line, message):
    with pytest.raises(InputError, match=message):
        problem_reading(line)


def test_hints_offer_it(problem_reading):
    assert "cracks = count crack" in problem_reading("after cracks").objective.trace(np.zeros(2)).details[0]


def test_its_argument_is_in_the_fingerprint(problem_reading):
    [change] = objective_changes(
        fingerprint_of(problem_reading("count crack")), fingerprint_of(problem_reading("count weld"))
    )
    assert "'count crack' to 'count weld'" in change

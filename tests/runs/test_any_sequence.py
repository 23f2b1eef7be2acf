"""Random sequences of run, kill, ask, tell, change and resume, against a list of what has been paid for."""

import csv
import json
import signal
import tempfile
from pathlib import Path

from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule
from support import history, lines_of, run_direct, write

PROBLEM = """
sense = {sense}
[variables]
a = {bounds}
b = 0, 1
[objective]
plugin = model.py:cost
outputs = mass, load
[constraints]
safe = load <= {limit}
[direct]
method = {method}
asynchronous = {asynchronous}
batch = {batch}
"""
MODEL = """
import os, pathlib
HERE = pathlib.Path(__file__).parent
def cost(x):
    a, b = x.tolist()
    left = int((HERE / "fuse").read_text())
    (HERE / "fuse").write_text(str(left - 1))
    if left == 0:
        os.kill(os.getpid(), 9)
    with open(HERE / "paid", "a") as log:
        print(a, b, file=log)
    return None if b > 0.9 else ((a - 0.8) ** 2 + (b - 0.6) ** 2, a + 2 * b)
"""
OPTIONS = {
    "sense": ["minimize", "maximize"],
    "bounds": ["0, 1", "0, 0.6", "-1, 2", "0, 1, step 0.25", "0.5"],
    "limit": [1.8, 1.2, 9],
    "method": ["auto", "direct-l"],
    "asynchronous": [False, True],
    "batch": [1, 3],
}
ADMITS = {
    "0, 1": lambda a: 0 <= a <= 1,
    "0, 0.6": lambda a: 0 <= a <= 0.6,
    "-1, 2": lambda a: -1 <= a <= 2,
    "0, 1, step 0.25": lambda a: a in (0, 0.25, 0.5, 0.75, 1),
    "0.5": lambda a: a == 0.5,
}


def cells(a, b):
    return ["", ""] if b > 0.9 else [repr((a - 0.8) ** 2 + (b - 0.6) ** 2), repr(a + 2 * b)]


class Campaign(RuleBasedStateMachine):
    @initialize(options=st.fixed_dictionaries({key: st.sampled_from(values) for key, values in OPTIONS.items()}))
    def begin(self, options):
        self.scratch = tempfile.TemporaryDirectory()
        self.folder, self.options = Path(self.scratch.name), options
        self.told, self.asked, self.numbers = [], {}, {}
        write(self.folder / "model.py", MODEL)
        self.run(3)

    def teardown(self):
        self.scratch.cleanup()

    @property
    def paid(self):
        return [tuple(map(float, line.split())) for line in lines_of(self.folder / "paid")] + self.told

    def direct(self, command, *arguments, more=50, fuse=-1, **options):
        write(self.folder / "p.ini", PROBLEM.format(**self.options))
        write(self.folder / "fuse", str(fuse))
        budget = ["--maxf", len(self.paid) + more]
        return run_direct(command, "p.ini", *budget, *arguments, cwd=self.folder, **options).stdout

    def check_result(self, result):
        admits, limit = ADMITS[self.options["bounds"]], self.options["limit"]
        values = {(a, b): float(cells(a, b)[0]) for a, b in self.paid if b <= 0.9 and admits(a) and a + 2 * b <= limit}
        best = (min if self.options["sense"] == "minimize" else max)(values.values(), default=None)
        assert (result["f"], result["evaluations"]) == (best, len(self.paid))
        assert best is None or values[tuple(result["x"])] == best

    @rule(key=st.sampled_from(list(OPTIONS)), data=st.data())
    def change(self, key, data):
        self.options[key] = data.draw(st.sampled_from(OPTIONS[key]))

    @rule(more=st.integers(0, 8))
    def run(self, more):
        before = len(self.paid)
        self.check_result(json.loads(self.direct("run", "--resume", "--json", more=more, code=(0, 1))))
        assert len(self.paid) == before + more

    @rule(after=st.integers(0, 6))
    def kill(self, after):
        self.direct("run", "--resume", fuse=after, code=-signal.SIGKILL)

    @rule(options=st.sampled_from([[], ["--count", 4]]))
    def ask(self, options):
        for number, *point in list(csv.reader(self.direct("ask", *options).splitlines()))[1:]:
            point = tuple(map(float, point))
            assert self.asked.setdefault(number, point) == point
            assert point not in self.paid

    @precondition(lambda self: set(self.asked.values()) - set(self.paid))
    @rule(rng=st.randoms(use_true_random=True), with_points=st.booleans())
    def tell(self, rng, with_points):
        waiting = [(number, point) for number, point in self.asked.items() if point not in self.paid]
        chosen = {point: number for number, point in rng.sample(waiting, rng.randint(1, len(waiting)))}
        rows = [[number, *cells(*point), *map(repr, point * with_points)] for point, number in chosen.items()]
        self.tell_rows("evaluation,f,load" + ",a,b" * with_points, rows, chosen)

    @rule(rng=st.randoms(use_true_random=True))
    def tell_a_point_of_ones_own(self, rng):
        point = rng.uniform(-0.2, 1.2), rng.random()
        if point not in self.paid:
            self.tell_rows("a,b,f,load", [[*map(repr, point), *cells(*point)]], [point])

    def tell_rows(self, header, rows, points):
        result = self.direct("tell", "--json", input="\n".join([header, *map(",".join, rows)]))
        self.told += points
        self.check_result(json.loads(result))

    @invariant()
    def the_history_has_each_paid_value_once_at_its_point_and_under_its_number(self):
        rows = {(float(row["a"]), float(row["b"])): row for row in history(self.folder / "p.history.csv")}
        assert sorted(rows) == sorted(self.paid)
        assert len(lines_of(self.folder / "p.history.csv")) == len(rows) + 1
        for point, row in rows.items():
            assert [row["f"], row["load"]] == cells(*point)
            assert self.numbers.setdefault(point, row["evaluation"]) == row["evaluation"]
            assert self.asked.get(row["evaluation"], point) == point


TestCampaign = Campaign.TestCase
TestCampaign.settings = settings(max_examples=8, stateful_step_count=14, phases=[Phase.generate])

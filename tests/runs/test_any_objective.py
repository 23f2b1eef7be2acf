"""Random sequences in which the objective, its files and its data change, against the objective itself."""

import csv
import json
import signal
import tempfile
from collections import Counter
from pathlib import Path

from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule
from support import history, lines_of, run_direct, write

PROBLEM = """
[variables]
a = {bounds}
b = 0, 1, step 0.25
[objective]
plugin = model.py:cost
[data]
mesh = {mesh}
table = {table}
[direct]
method = {method}
"""
MODEL = """
# {remark}
import os, pathlib
HERE = pathlib.Path(__file__).parent
def cost(x, mesh, table):
    import penalty
    a, b = x.tolist()
    left = int((HERE / "fuse").read_text())
    (HERE / "fuse").write_text(str(left - 1))
    if left == 0:
        os.kill(os.getpid(), 9)
    with open(HERE / "paid", "a") as log:
        print(a, b, (HERE / "state").read_text(), file=log)
    return (a - {centre}) ** 2 + b * mesh + float(open(table).read()) + penalty.of(a)
"""
# The penalty changes no value near the optimum, so evaluating the best point again does not show it.
OBJECTIVE = {"centre": [0.2, 0.45], "mesh": [1, 3], "entry": [0, 7], "penalty": [0, 5], "remark": [1, 2]}
OTHERS = {"bounds": ["0, 1", "0.6, 1"], "method": ["auto", "direct-l"], "table": ["t.txt", "moved/t.txt"]}
OPTIONS = OBJECTIVE | OTHERS


def true_value(options, a, b):
    return (a - options["centre"]) ** 2 + b * options["mesh"] + options["entry"] + options["penalty"] * (a > 0.6)


class Campaign(RuleBasedStateMachine):
    @initialize(method=st.sampled_from(OTHERS["method"]), first=st.sampled_from(["run", "ask"]))
    def begin(self, method, first):
        self.scratch = tempfile.TemporaryDirectory()
        self.folder = Path(self.scratch.name)
        self.options = {key: values[0] for key, values in OPTIONS.items()} | {"method": method}
        self.stored = dict(self.options)  # as the last command saw them
        self.told, self.asked, self.others = [], {}, 0
        self.run(6, False) if first == "run" else self.ask(False)

    def teardown(self):
        self.scratch.cleanup()

    @property
    def state(self):
        return "-".join(str(self.options[key]) for key in OBJECTIVE)

    @property
    def paid(self):
        return [
            (float(a), float(b), state) for a, b, state in map(str.split, lines_of(self.folder / "paid"))
        ] + self.told

    @property
    def rows(self):
        return history(self.folder / "p.history.csv")

    def direct(self, *arguments, fuse=-1, **options):
        own = self.options
        files = {"p.ini": PROBLEM.format(**own), "model.py": MODEL.format(**own), "state": self.state, "fuse": fuse}
        files |= {own["table"]: own["entry"], "penalty.py": f"def of(a):\n    return {own['penalty']} * (a > 0.6)"}
        for name, content in files.items():
            write(self.folder / name, str(content))
        for cached in self.folder.glob("__pycache__/*"):  # Python misses an edit within the same second
            cached.unlink()
        return run_direct(arguments[0], "p.ini", *arguments[1:], cwd=self.folder, **options)

    def go_on(self, *arguments, gives_word, more=40, code=(0, 1), **options):
        """A command on the stored run. If it is refused, the user takes one of the two ways that it names."""
        arguments += ("--maxf", sum(row["evaluation"] != "0" for row in self.rows) + more if self.has_run else more)
        before = {path: path.read_bytes() for path in self.folder.glob("p.*") if path.suffix != ".ini"}
        done = self.direct(*arguments, code=(2, *code), **options)
        if done.returncode == 2:
            assert before == {path: path.read_bytes() for path in before}
            assert "--force" in done.stderr, done.stderr
            is_same = all(self.options[key] == self.stored[key] for key in OBJECTIVE if key != "remark")
            done = self.direct(
                *arguments, "--same-objective" if gives_word and is_same else "--force", code=code, **options
            )
        if done.returncode >= 0:
            self.stored = dict(self.options)
        return done

    @property
    def has_run(self):
        return (self.folder / "p.history.csv").exists()

    def check_result(self, done):
        result = json.loads(done.stdout)
        assert result["x"] is None or result["f"] == true_value(self.options, *result["x"])
        return result

    @rule(key=st.sampled_from(list(OPTIONS)))
    def change(self, key):
        [self.options[key]] = set(OPTIONS[key]) - {self.options[key]}

    @rule(key=st.sampled_from(list(OPTIONS)), more=st.integers(0, 5), gives_word=st.booleans())
    def change_and_run(self, key, more, gives_word):
        self.change(key)
        self.run(more, gives_word)

    @rule(more=st.integers(0, 5), gives_word=st.booleans())
    def run(self, more, gives_word, *options):
        more = more or not any(row["evaluation"] != "0" for row in self.rows)
        result = self.check_result(self.go_on("run", "--resume", "--json", *options, gives_word=gives_word, more=+more))
        assert result["x"] is not None or not more

    @precondition(lambda self: self.stored == self.options)
    @rule(after=st.integers(1, 3))
    def kill(self, after):
        self.go_on("run", "--resume", gives_word=False, fuse=after, code=(-signal.SIGKILL,))

    @rule(key=st.sampled_from([None, *OBJECTIVE]), name=st.sampled_from(["p.run.json", "p.history.csv"]))
    def run_with_the_rows_of_another_run(self, key, name):
        self.others += 1
        paid = "".join(f"{line}\n" for line in lines_of(self.folder / "paid"))
        key and self.change(key)
        self.direct("run", "--maxf", 7, "--method", "direct", "--out", self.others)
        key and self.change(key)
        write(self.folder / "paid", paid)
        self.run(2, False, "--known", f"{self.others}/{name}")

    @rule(a=st.sampled_from([0.2, 0.45, 0.61]))
    def run_with_a_sheet(self, a):
        write(self.folder / "lab.csv", f"a,b,f,status\n{a},0,{true_value(self.options, a, 0)!r},ok\n0.7,0,-9,failed\n")
        self.run(1, False, "--known", "lab.csv")

    @rule(gives_word=st.booleans())
    def ask(self, gives_word):
        for number, *point in list(csv.reader(self.go_on("ask", gives_word=gives_word).stdout.splitlines()))[1:]:
            point = tuple(map(float, point))
            assert self.asked.setdefault(number, (point, dict(self.options)))[0] == point

    @precondition(lambda self: self.asked.keys() - {row["evaluation"] for row in self.rows})
    @rule(is_late=st.booleans())
    def tell(self, is_late):
        """A point that was asked for before a change may have been evaluated before it, or after."""
        lines, told = ["evaluation,f"], []
        waiting = {str(row[0]) for row in json.loads((self.folder / "p.run.json").read_bytes())["waiting"]}
        for number in waiting & self.asked.keys() - {row["evaluation"] for row in self.rows}:
            point, then = self.asked[number]
            lines.append(f"{number},{true_value(self.options if is_late else then, *point)!r}")
            told.append((*point, self.state if then == self.options else f"told {number}"))
        self.check_result(self.go_on("tell", "--json", gives_word=False, input="\n".join(lines)))
        self.told += told

    @invariant()
    def no_paid_row_has_vanished(self):
        assert not Counter(paid[:2] for paid in self.paid) - Counter((float(r["a"]), float(r["b"])) for r in self.rows)

    @invariant()
    def no_point_is_paid_for_twice_under_one_version(self):
        assert len(set(self.paid)) == len(self.paid)


TestCampaign = Campaign.TestCase
TestCampaign.settings = settings(max_examples=8, stateful_step_count=12, phases=[Phase.generate])

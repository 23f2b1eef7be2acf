"""Where problems, settings and suites are found."""

import os
from pathlib import Path

from direct_cli.errors import InputError, did_you_mean, quoted

_PACKAGE = Path(__file__).absolute().parent.parent
# A wheel carries ini/ and problems/ inside the package; a checkout has them beside it.
SHIPPED = _PACKAGE / "shipped" if (_PACKAGE / "shipped").is_dir() else _PACKAGE.parent
PROBLEM_FOLDERS = ("problems", "problem")
SETTINGS_NAME = "DIRECT.ini"


def problems_in(folder: Path) -> list[Path]:
    """The problem files in a folder and below it, the nearest first."""
    files = (path for path in folder.rglob("*.ini") if path.name != SETTINGS_NAME)
    return sorted(files, key=lambda path: (len(path.parts), path))


def shipped_suites() -> dict[str, Path]:
    return {path.stem: path for path in sorted((SHIPPED / "ini" / "suites").glob("*.ini"))}


def find_problem(name: str, start: Path = Path()) -> Path:
    """The file that a path or a bare name means, seen from the folder `start`."""
    spellings = [name, f"{name}.ini"]
    is_bare = Path(name).name == name
    folders = [start, *(start / folder for folder in PROBLEM_FOLDERS if is_bare)]
    for path in (folder / spelling for folder in folders for spelling in spellings):
        if os.path.exists(path) and not os.path.isdir(path) and not _is_program(path):
            return path
    if not is_bare:
        folders = [(start / name).parent]
    below = [*folders[1:], SHIPPED / "problems"] if is_bare else []
    known = [path for folder in below for path in problems_in(folder)]
    if found := next((path for path in known if path.name in spellings), None):
        return found
    if os.path.isdir(start / name):
        raise InputError(f"{quoted(name, 200)} is a folder. Name a problem file")
    known += folders[0].glob("*.ini") if os.path.isdir(folders[0]) else ()
    hint = did_you_mean(Path(name).stem, (path.stem for path in known)) or " See `direct list problems`."
    raise InputError(f"there is no problem file {quoted(name, 200)}.{hint}")


def _is_program(path: Path) -> bool:
    """Whether this is the simulator `beam`, say, beside the problem file `beam.ini`."""
    return not path.suffix and os.path.isfile(f"{path}.ini")


def near_problem(problem: Path, name: str) -> Path | None:
    """The file `name` beside a problem, or in the `ini` folder beside its `problems` folder."""
    folder = Path(os.path.abspath(problem)).parent
    places = [problem.parent / name, *([folder.parent / "ini" / name] * (folder.name in PROBLEM_FOLDERS))]
    return next((path for path in places if path.exists()), None)

"""A function in the user's Python file or module, loaded afresh in each process that calls it."""

import atexit
import importlib
import shutil
import sys
import tempfile
import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from types import ModuleType
from typing import Any

from direct_cli.arrays import Floats
from direct_cli.errors import InputError, did_you_mean, quoted
from direct_cli.problem.objectives.base import set_worker
from direct_cli.problem.objectives.python_function import PythonFunction, users_traceback

_LOADING = threading.Lock()  # a Dask worker has several threads
_folders_on_path: list[Path] = []


@dataclass(eq=False)
class PluginLoader:
    """Calls `model.py:cost` or `package.module:cost`. It is pickled without the function, and loads that again."""

    folder: Path  # from which the plugin imports
    module: str  # a file in that folder, or the name of a module
    name: str
    function: Callable[..., Any] | None = None
    files: list[Path] = field(default_factory=list)  # the plugin, and what it has imported from its folder
    imported: list[Path] = field(default_factory=list)  # the files of all modules that loading it brought in
    _packed: dict[Path, bytes] = field(default_factory=dict)

    @classmethod
    def load(cls, reference: str, folder: Path) -> "PluginLoader":
        """Run the module that `reference` names, as seen from the problem file's folder."""
        module, _, name = (part.strip() for part in reference.rpartition(":"))
        if not module or not all(word.isidentifier() for word in name.split(".")):
            raise InputError(f"{quoted(reference)} names no function. Write FILE.py:FUNCTION")
        own = [(folder / module).absolute()] if _is_file(module) else []
        if own and not own[0].is_file():
            raise InputError(f"there is no file {folder / module}")
        loader = cls(own[0].parent, own[0].name, name) if own else cls(folder.absolute(), module, name)
        before = set(sys.modules)
        loader.function = loader._find_function()
        files = (getattr(sys.modules[name], "__dict__", {}).get("__file__") for name in set(sys.modules) - before)
        loader.imported = [Path(file) for file in files if isinstance(file, str)]
        loader.files = sorted({*own, *_modules_from(loader.folder).values()})
        return loader

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "function": None}

    def __call__(self, x: Floats, /, **data: Any) -> Any:
        assert self.function is not None
        return self.function(x, **data)

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        self._unpack()
        self.function = self._find_function()

    def activate(self) -> None:
        """Make the files beside the plugin importable. Those of an earlier plugin may share names, and are dropped."""
        if _folders_on_path != [self.folder]:
            for folder in _folders_on_path:
                for name in _modules_from(folder):
                    del sys.modules[name]
                if str(folder) in sys.path:
                    sys.path.remove(str(folder))
            _folders_on_path[:] = [self.folder]
            sys.path.insert(0, str(self.folder))

    def pack(self) -> None:
        """Include the plugin's source and the files beside it in the pickle, for workers that cannot see them."""
        paths = {*self.files, *self.folder.glob("*.py")}
        self._packed = {path.relative_to(self.folder): path.read_bytes() for path in paths}

    def _unpack(self) -> None:
        """Where the packed files are missing or differ, write them to a temporary folder and load from there."""
        paths = {self.folder / name: content for name, content in self._packed.items()}
        if not all(path.is_file() and path.read_bytes() == content for path, content in paths.items()):
            self.folder = Path(tempfile.mkdtemp(prefix="direct-plugin-"))
            atexit.register(shutil.rmtree, self.folder, ignore_errors=True)
            for name, content in self._packed.items():
                (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
                (self.folder / name).write_bytes(content)

    def _find_function(self) -> Callable[..., Any]:
        with _LOADING:
            self.activate()
            try:
                found: Any = self._run_file() if _is_file(self.module) else importlib.import_module(self.module)
            except (Exception, SystemExit) as error:
                raise InputError(f"{self.module} cannot be loaded:\n{users_traceback(error)}") from None
        for word in self.name.split("."):
            if not hasattr(found, word):
                raise InputError(f"{self.module} has no {quoted(word)}.{did_you_mean(word, dir(found))}")
            found = getattr(found, word)
        if not callable(found):
            raise InputError(f"{self.name} in {self.module} is not a function")
        return found

    def _run_file(self) -> ModuleType:
        """Run the source itself: cached bytecode can be stale after a quick edit."""
        path = self.folder / self.module
        name = path.stem if path.stem not in sys.modules else f"{path.stem}_plugin"
        module = sys.modules[name] = ModuleType(name)
        module.__file__ = str(path)
        exec(compile(path.read_bytes(), str(path), "exec", dont_inherit=True), module.__dict__)
        return module


def _is_file(module: str) -> bool:
    return module.lower().endswith(".py")


def _modules_from(folder: Path) -> dict[str, Path]:
    """The loaded modules that were found through `folder`, and not, say, in a venv below it."""
    found = {}
    for name, module in list(sys.modules.items()):
        file = getattr(module, "__dict__", {}).get("__file__")
        top = name.partition(".")[0]
        if isinstance(file, str) and file.startswith(str(folder / top)) and top != "direct_cli":
            found[name] = Path(file)
    return found


class Plugin(PythonFunction):
    """A function named in a problem file, under the key `plugin` or, through an entry point, `builtin`."""

    def prepare(self, folder: Path, seed: int) -> None:
        set_worker(1)
        if isinstance(self.function, PluginLoader):
            self.function.activate()

    def pack(self) -> None:
        if isinstance(self.function, PluginLoader):
            self.function.pack()

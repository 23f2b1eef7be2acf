"""A function in the user's Python file or module, loaded afresh in each process that calls it."""

import atexit
import importlib
import shutil
import sys
import tempfile
import threading
from collections.abc import Callable, Mapping
from pathlib import Path
from types import ModuleType
from typing import Any

from direct_cli.arrays import Floats
from direct_cli.errors import InputError, did_you_mean, quoted
from direct_cli.problem.objectives.base import set_worker
from direct_cli.problem.objectives.python_function import PythonFunction, users_traceback

_LOADING = threading.Lock()  # a Dask worker has several threads
_folders_on_path: list[Path] = []


class PluginLoader:
    """Calls `model.py:cost` or `package.module:cost`. `folder` is where the problem file is."""

    def __init__(self, reference: str, folder: Path) -> None:
        module, _, self._name = (part.strip() for part in reference.rpartition(":"))
        if not module or not all(word.isidentifier() for word in self._name.split(".")):
            raise InputError(f"{quoted(reference)} names no function. Write FILE.py:FUNCTION")
        is_file = module.lower().endswith(".py")
        if is_file and not (folder / module).is_file():
            raise InputError(f"there is no file {folder / module}")
        self._folder = (folder / module).absolute().parent if is_file else folder.absolute()
        self._module, self._is_file = Path(module).name if is_file else module, is_file
        self._packed: dict[Path, bytes] = {}
        self.function: Callable[..., Any] | None = self._load()
        own = [self._folder / self._module] if is_file else []
        self.files = sorted({*own, *_modules_from(self._folder).values()})

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "function": None}

    def __call__(self, x: Floats, /, **data: Any) -> Any:
        assert self.function is not None
        return self.function(x, **data)

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        self._unpack()
        self.function = self._load()

    def activate(self) -> None:
        """Make the files beside the plugin importable. Those of an earlier plugin may share names, and are dropped."""
        if _folders_on_path != [self._folder]:
            for folder in _folders_on_path:
                for name in _modules_from(folder):
                    del sys.modules[name]
                if str(folder) in sys.path:
                    sys.path.remove(str(folder))
            _folders_on_path[:] = [self._folder]
            sys.path.insert(0, str(self._folder))

    def pack(self) -> None:
        """Include the plugin's source and the files beside it in the pickle, for workers that cannot see them."""
        paths = {*self.files, *self._folder.glob("*.py")}
        self._packed = {path.relative_to(self._folder): path.read_bytes() for path in paths}

    def _unpack(self) -> None:
        paths = {self._folder / name: content for name, content in self._packed.items()}
        if not all(path.is_file() and path.read_bytes() == content for path, content in paths.items()):
            self._folder = Path(tempfile.mkdtemp(prefix="direct-plugin-"))
            atexit.register(shutil.rmtree, self._folder, ignore_errors=True)
            for name, content in self._packed.items():
                (self._folder / name).parent.mkdir(parents=True, exist_ok=True)
                (self._folder / name).write_bytes(content)

    def _load(self) -> Callable[..., Any]:
        with _LOADING:
            self.activate()
            try:
                found: Any = self._run_file() if self._is_file else importlib.import_module(self._module)
            except (Exception, SystemExit) as error:
                raise InputError(f"{self._module} cannot be loaded:\n{users_traceback(error)}") from None
        for word in self._name.split("."):
            if not hasattr(found, word):
                raise InputError(f"{self._module} has no {quoted(word)}.{did_you_mean(word, dir(found))}")
            found = getattr(found, word)
        if not callable(found):
            raise InputError(f"{self._name} in {self._module} is not a function")
        return found

    def _run_file(self) -> ModuleType:
        """Run the source itself: cached bytecode can be stale after a quick edit."""
        path = self._folder / self._module
        name = path.stem if path.stem not in sys.modules else f"{path.stem}_plugin"
        module = sys.modules[name] = ModuleType(name)
        module.__file__ = str(path)
        exec(compile(path.read_bytes(), str(path), "exec", dont_inherit=True), module.__dict__)
        return module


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

    def __init__(self, function: Callable[..., Any], written: Mapping[str, str], **options: Any) -> None:
        super().__init__(function, **options)
        self._written = dict(written)
        self._source = function if isinstance(function, PluginLoader) else None

    def describe(self) -> dict[str, str]:
        return self._written

    def files(self) -> list[Path]:
        return self._source.files if self._source else []

    def prepare(self, folder: Path, seed: int) -> None:
        set_worker(1)
        if self._source:
            self._source.activate()

    def pack(self) -> None:
        if self._source:
            self._source.pack()

"""A pickle names the module of each class in it, so the modules of released classes still import by their old names."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

_MOVED = {
    "symdft.analysis.sweep": "symdft.analysis.studies.sweep",
    "symdft.analysis.uncertainty": "symdft.analysis.studies.uncertainty",
    "symdft.formats.formulas": "symdft.printing",
    "symdft.formats.formulas.formula": "symdft.printing.formula",
    "symdft.inference.distribution": "symdft.model.distribution",
    "symdft.network.claims": "symdft.network.checks.claims",
    "symdft.network.custom": "symdft.network.gates.custom",
}


class FormerModules:
    """The last finder that Python asks, and the loader of what it finds."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in _MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        vars(module).update({"__getattr__": import_module(_MOVED[module.__name__]).__getattribute__, "__path__": []})


sys.meta_path.append(FormerModules())

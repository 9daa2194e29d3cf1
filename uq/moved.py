"""Modules that programs may import under a name from an earlier release."""

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType

MOVED = {
    "uq.study.modelfile": "uq.study.config.modelfile",
    "uq.study.policy_comparison": "uq.study.policy.comparison",
    "uq.study.sections": "uq.study.config",
    "uq.study.sections.stock": "uq.study.config.stock",
}


class _Forwarder:
    """Answers the import of an old name with a module that has the new one's contents."""

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        return ModuleSpec(name, self, is_package=True) if name in MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        present = importlib.import_module(MOVED[module.__name__])
        vars(module)["__getattr__"] = lambda name: getattr(present, name)


def forward_old_names() -> None:
    """Make the names in `MOVED` importable. Nothing is loaded until one is asked for."""
    sys.meta_path.append(_Forwarder())

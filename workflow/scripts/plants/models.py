"""What the two scripts that need the extra `plants` share."""

from importlib.util import find_spec
from pathlib import Path

import numpy as np

from driftopt.arrays import Array
from driftopt.errors import DriftoptError
from driftopt.storage import replacing


def require(*packages: str) -> None:
    if missing := [name for name in packages if find_spec(name) is None]:
        raise DriftoptError(
            f"This plant needs {' and '.join(missing)}, from the extra `plants`. Run "
            "`make plants`, or give an interpreter that has it with --config plants_python=PATH."
        )


def write_model(path: str, arrays: dict[str, Array]) -> None:
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    with replacing(path) as draft, draft.open("wb") as file:
        np.savez(file, allow_pickle=False, **arrays)

"""`driftopt show`: what a saved tracker or model has found."""

from argparse import Namespace

import numpy as np

from driftopt import storage
from driftopt.cli.files import check_files
from driftopt.errors import DriftoptError, quoted
from driftopt.estimation.model import ModalModel
from driftopt.paper.model import PaperModel
from driftopt.tracking.tracker import Tracker


def show(options: Namespace) -> None:
    check_files([options.file], options.plot)
    saved = storage.load_any(options.file, [ModalModel, PaperModel, Tracker])
    if options.plot:
        if not isinstance(saved, Tracker):
            raise DriftoptError(
                f"{quoted(options.file, 200)} holds a model, which keeps no asks to draw. Use "
                "`driftopt forecast --plot`, or leave out --plot."
            )
        from driftopt.cli.plot_tracker import draw

        with storage.replacing(options.plot) as draft:
            draw(draft, saved)
    print(_describe_papers(saved) if isinstance(saved, PaperModel) else saved.summary())


def _describe_papers(model: PaperModel) -> str:
    """The paper's model has no summary of its own, since it has no errors or warnings."""
    poles = ", ".join(f"{pole:.6g}" for pole in np.real_if_close(model.poles))
    start = zip(model.cost.features, model.z0)
    lines = ["The paper's model z(t+1) = Az(t)", f"Poles of A: {poles}", "z(0):"]
    return "\n".join(lines + [f"  {feature}: {value:.6g}" for feature, value in start])

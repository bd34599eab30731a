"""Reading a model file of any kind."""

import os

from uncervals._base.progress import step
from uncervals._engine.storing import model_file
from uncervals.competing import Competing, competing_of
from uncervals.joint import Joint, joint_of
from uncervals.predictor import Uncervals, predictor_of


@step("Loading")
def load(path: str | os.PathLike[str]) -> Uncervals | Joint | Competing:
    """Read a model that any predictor's `save` wrote. No code from the file is run."""
    with model_file.opened(path) as tree:
        if tree["format"] == model_file.JOINT_FORMAT:
            return joint_of(tree)
        if tree["format"] == model_file.COMPETING_FORMAT:
            return competing_of(tree)
        return predictor_of(*model_file.from_tree(tree))

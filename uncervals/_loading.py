"""Reading a model file, as the `Uncervals`, `Joint` or `Competing` that saved it."""

import os

from uncervals._base.progress import step
from uncervals._laws.margins.law import Margins
from uncervals._laws.transitions.law import CompetingCauses
from uncervals._model import model_file
from uncervals._model.predictor import with_model
from uncervals.competing import Competing
from uncervals.joint import Joint
from uncervals.predictor import Uncervals, unfitted_like


@step("Loading")
def load(path: str | os.PathLike[str]) -> Uncervals | Joint | Competing:
    """Read a model that any predictor's `save` wrote. No code from the file is run."""
    model = model_file.read(path)
    predictor = unfitted_like(model.first, model.settings)
    match model.law:
        case CompetingCauses(markov=markov):
            return with_model(Competing(predictor, markov), model)
        case Margins(method=method):
            backends = {
                str(name): unfitted_like(target, model.settings).backend
                for name, target in model.targets.items()
            }
            return with_model(Joint(predictor, method, backends), model)
    return with_model(predictor, model)

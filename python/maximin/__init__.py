"""Robust Markov decision processes: a policy, and a floor under its value, from too little data.

Describe the problem with `Model.from_step`, and `solve` it on a data frame. `solve_arrays` takes known
probabilities, a `Solver` learns as observations come, and a `Client` talks to the service.
"""

import importlib
import typing

if typing.TYPE_CHECKING:
    from ._api import *  # noqa: F403
else:
    # The `maximin` command starts through this package too, and should not wait for NumPy.
    def __getattr__(name: str) -> object:
        if not name.startswith("_") or name in ("__all__", "__version__"):
            api = importlib.import_module("._api", __name__)
            globals().update({public: getattr(api, public) for public in [*api.__all__, "__all__"]})
        if name not in globals():
            raise AttributeError(f"module 'maximin' has no attribute {name!r}")
        return globals()[name]

    def __dir__() -> list[str]:
        return list(__getattr__("__all__"))

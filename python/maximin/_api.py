"""All that the package offers."""

from ._arrays import Intervals
from ._builder import ModelBuilder
from ._client import Client, Decision, Receipt
from ._explanation import Explanation
from ._messages import MaximinError, Note
from ._model import Model
from ._names import END
from ._native import __version__
from ._policy import Entry, Policy
from ._solve import draft, evaluate, explain, export, solve, solve_arrays
from ._solver import Solver
from ._table import Table

__all__ = [
    "END",
    "Client",
    "Decision",
    "Entry",
    "Explanation",
    "Intervals",
    "MaximinError",
    "Model",
    "ModelBuilder",
    "Note",
    "Policy",
    "Receipt",
    "Solver",
    "Table",
    "__version__",
    "draft",
    "evaluate",
    "explain",
    "export",
    "solve",
    "solve_arrays",
]

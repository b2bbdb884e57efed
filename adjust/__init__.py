"""Least-squares adjustment of GNSS baseline networks.

    network = adjust.read("baselines.csv")
    result = adjust.adjust(network)
    print(result.summary["verdict"], result.stations)

Only the names in `__all__` are public.
"""

from adjust.api import adjust, compare, plan, read, study_control
from adjust.base.errors import InputError
from adjust.base.version import VERSION as __version__
from adjust.model.network import Network
from adjust.model.options import Options
from adjust.result import Result

__all__ = [
    "InputError",
    "Network",
    "Options",
    "Result",
    "__version__",
    "adjust",
    "compare",
    "plan",
    "read",
    "study_control",
]

"""Least-squares adjustment of GNSS baseline networks.

    network = adjust.read("baselines.csv")
    result = adjust.adjust(network)
    print(result.summary["verdict"], result.stations)

Only the names in `__all__` are public.
"""

from adjust.errors import InputError
from adjust.network import Network
from adjust.options import Options
from adjust.readers import read
from adjust.result import Result, adjust
from adjust.studies import compare, plan, study_control
from adjust.version import VERSION as __version__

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

"""The pipeline's one door into the kernel, beside the public names of `djsc_kernel` itself.

These are internal: they change together with the pipeline, and no other program should use them.

- Declarations: the groups of `parameters.py`, `SOLVERS`, `OPTIONS` and the size limits.
- Solving many rows: fill a `node_table`, wrap it in a `Batch`, `settle` it, and `solve` it with
  some `Settings` for `Results`. `instance_of` and `batch_of` convert a single row.
- Links: `link_gains` and the scenarios of `path_loss.py`. Compiling: `compile_ahead`.
- Spreading one instance: `FloorSearch` and `FrontierSearch`, with the functions that they feed.
"""

from .api import default_alpha, with_floor
from .batch import Batch
from .blocks import Blocks, check_table_size, checked_table
from .checks import LARGEST, MAX_NODES, SMALLEST
from .compiling import PARTS, compile_ahead, compile_in_parallel
from .instance import batch_of, instance_of
from .link_budget import REFERENCE_K, link_gains
from .nodes import NODE_FIELDS, node_table
from .numerics.cache import SOURCE_DIGEST, writable_directory
from .numerics.jit import Floats
from .numerics.utility import data_rates, estimation_rates
from .parameters import (
    CHANNELS,
    CHOICES,
    DIRECT,
    FADING,
    NOT_NEGATIVE,
    OF_BOTH,
    OF_INSTANCE,
    OF_LINK,
    OF_RADAR,
    OF_RADIO,
    OF_SCENARIO,
    PARAMETERS,
    PER_NODE,
    POSITION,
    SHARED,
    SNR,
    WEIGHTS,
)
from .pareto import FrontierSearch, solve_points
from .path_loss import SCENARIOS, loss_and_sigma_db, make_link, outside_validity
from .pieces import FloorSearch, RootTable, solve_floors
from .results import Results, to_solution
from .settings import Settings
from .solution import STATUSES
from .solvers import OPTIONS, SOLVERS
from .solvers.declaration import ALPHA, Option, P
from .stopgap import stopgap

"""The pipeline's one door into the kernel, beside the public names of `djsc_kernel` itself.

These are internal: they change together with the pipeline, and no other program should use them.

- Declarations: the groups of `parameters.py`, `SOLVERS`, `OPTIONS` and the size limits.
- Solving many rows: fill a `node_table`, wrap it in a `Batch`, `settle` it, and `solve` it with
  some `Settings` for `Results`. `instance_of` and `batch_of` convert a single row.
- Links: `link_gains` and the scenarios of `path_loss.py`. Compiling: `compile_ahead`.
- Spreading one instance: `FloorSearch` and `FrontierSearch`, with the functions that they feed.
"""

from .api import default_alpha, with_floor
from .instance import batch_of, instance_of
from .link_budget import REFERENCE_K, link_gains
from .model.batch import Batch
from .model.blocks import Blocks, check_table_size, checked_table
from .model.curve import data_rates, estimation_rates
from .model.limits import LARGEST, MAX_NODES, SMALLEST
from .model.nodes import NODE_FIELDS, node_table
from .model.parameters import (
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
from .model.path_loss import SCENARIOS, loss_and_sigma_db, make_link, outside_validity
from .pareto import FrontierSearch, solve_points
from .pieces import FloorSearch, RootTable, solve_floors
from .runtime.cache import SOURCE_DIGEST, writable_directory
from .runtime.compiling import PARTS, compile_ahead, compile_in_parallel
from .runtime.first_solve import stopgap
from .runtime.jit import Floats
from .solution import STATUSES
from .solvers import OPTIONS, SOLVERS
from .solvers.common.declaration import ALPHA, Option, P
from .solvers.common.results import Results, to_solution
from .solvers.common.settings import Settings

"""The names that the pipeline needs from the kernel, beside the public ones in `djsc_kernel`.

The pipeline imports from no other module of the kernel, so the kernel's inside can be rearranged
freely. These names are internal. They change with the pipeline, and no other program should use
them.

To solve many instances at once, fill an array from `new_node_rows`, wrap it in a `Batch`, and call
its `derive_bounds`. `solve_batch` then takes the batch and some `Settings`, and returns `Results`.
`instance_of` and `batch_of` convert between one row of a batch and an `Instance`.
"""

from .api import default_alpha, with_min_utility
from .docstrings import shorten_signature
from .instance import batch_of, instance_of
from .model.array_rates import ArrayRates
from .model.batch import Batch
from .model.blocks import Blocks
from .model.declaring import NOT_NEGATIVE
from .model.joint.restrictions import least_powers
from .model.limits import LARGEST, MAX_NODES, SMALLEST
from .model.link_budget import REFERENCE_K, estimation_factor, link_gains
from .model.link_parameters import FADING, OF_BOTH, OF_PATH, OF_RADAR, OF_RADIO, OF_SCENARIO
from .model.nodes import NODE_FIELDS, new_node_rows
from .model.parameters import (
    CHANNELS,
    CHOICES,
    DIRECT,
    OF_INSTANCE,
    OF_LINK,
    OF_POWER,
    PARAMETERS,
    PER_NODE,
    POSITION,
    SHARED,
    SNR,
    WEIGHTS,
)
from .model.path_loss import SCENARIOS, loss_and_sigma_db, make_link, outside_validity
from .model.rate_floors import FLOOR_TOLERANCE
from .model.tables import check_table_size, checked_table
from .pareto import FrontierSearch, solve_points
from .pieces import FloorSearch, RootTable, solve_floors
from .runtime.cache import SOURCE_DIGEST, writable_directory
from .runtime.compiling import PARTS, compile_ahead, compile_in_parallel, parts_for
from .runtime.datatypes import Floats
from .runtime.first_solve import always_compile
from .solvers import OPTIONS, SOLVERS
from .solvers.common.dispatch import solve_batch
from .solvers.common.options import ALPHA, JOINT, POWER_RULE, Option, P
from .solvers.common.power_rules import at_equal_powers, rule_faults
from .solvers.common.results import NO_ALLOCATION, STATUSES, Results, to_solution
from .solvers.common.routes import Features, Route, route_of
from .solvers.common.settings import Settings
from .solvers.common.solving import measure_batch

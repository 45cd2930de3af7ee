"""Lets an `Instance` that version 0.2 has pickled be loaded. Importing this module is enough.

Such a pickle can be a user's file, or part of a user's function in a run directory. It names the
classes `Batch` and `Blocks` by the modules in which that version had them.
"""

import sys

from . import batch, blocks

sys.modules["djsc_kernel.batch"] = batch
sys.modules["djsc_kernel.blocks"] = blocks

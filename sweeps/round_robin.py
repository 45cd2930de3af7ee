"""A baseline that ignores the floors: it deals out the resource blocks to the nodes in turn."""

import numpy as np

from djsc_kernel import Instance


def round_robin(instance: Instance, alpha: float, p: float) -> np.ndarray:
    """Give all nodes the same number of blocks, and the first few nodes one more."""
    blocks_each, blocks_left = divmod(instance.blocks, len(instance))
    gets_one_more = np.arange(len(instance)) < blocks_left
    return (blocks_each + gets_one_more) * instance.block_hz

"""Both objectives in one form for local search: each customer loses what its best open site costs.

Amounts are whole numbers, so that sums of changes never drift and ties stay ties.
"""

from typing import NamedTuple

import numpy as np

from moopt.kit import Array

WHOLE = 2**40
"""All sites' cost, and the most that customers lose while all are served."""
UNSERVED = 2 * WHOLE
"""What a customer loses who must have a site and has none."""


class Lists(NamedTuple):
    """Only sites that do better than the existing ones are listed."""

    cost: Array
    alone: Array
    """Each customer's loss while none of its sites is open."""
    first_site: Array
    """Customer c has `sites[first_site[c] : first_site[c + 1]]`, the best first."""
    sites: Array
    site_losses: Array
    first_customer: Array
    """The same pairs, by site."""
    customers: Array
    customer_losses: Array


def make_lists(
    cost: Array, alone: Array, first_site: Array, sites: Array, losses: Array | None = None
) -> Lists:
    """Without `losses`, every listed site leaves its customer no loss."""
    from scipy.sparse import csr_array

    data = np.ones(len(sites), np.int8) if losses is None else losses
    layout = (data, sites, first_site.astype(np.int32))
    by_site = csr_array(layout, shape=(len(alone), len(cost))).tocsc()
    zeros = np.zeros(len(sites), np.int64)  # never written to, so they take up no memory
    return Lists(
        whole(cost * cost_scale(cost)),
        alone,
        first_site,
        sites,
        zeros if losses is None else losses,
        by_site.indptr.astype(np.int64),
        by_site.indices.astype(np.int32, copy=False),
        zeros if losses is None else by_site.data,
    )


def cost_scale(cost: Array) -> float:
    return WHOLE / (float(cost.sum()) or 1.0)


def whole(amounts: Array) -> Array:
    return np.rint(amounts).astype(np.int64)


def starts(counts: Array) -> Array:
    """Where lists of these lengths start when laid end to end, and where the last ends."""
    return np.concatenate([[0], np.cumsum(counts)]).astype(np.int64)

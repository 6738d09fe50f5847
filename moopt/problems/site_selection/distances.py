"""Distances for a few customers at a time, so that the whole matrix is never held."""

from collections.abc import Iterator

import numpy as np

from moopt.kit import Array

from .instance import Region

EARTH_RADIUS = 6_371_008.8
_BLOCK = 1_000_000
# A customer exactly on the rim is covered, whatever rounding does to the distance.
_RIM = 1 + 1e-12


def in_space(at: Array, on_globe: bool) -> Array:
    """Points whose straight distances rank as the true ones do."""
    if not on_globe:
        return at
    east, north = np.radians(at).T
    around = np.cos(north)
    return EARTH_RADIUS * np.column_stack(
        [around * np.cos(east), around * np.sin(east), np.sin(north)]
    )


def blocks(region: Region, customers: Array, sites: Array) -> Iterator[Array]:
    """The matrix of these customers, in rising order, by these sites, some rows at a time."""
    step = max(_BLOCK // len(region.sites if region.pairs else sites), 1)
    for start in range(0, len(customers), step):
        yield _block(region, customers[start : start + step], sites)


def _block(region: Region, customers: Array, sites: Array) -> Array:
    from scipy.spatial.distance import cdist

    if pairs := region.pairs:
        first, end = np.searchsorted(pairs.customer, [customers, customers + 1])
        rows = np.repeat(np.arange(len(customers)), end - first)
        listed = np.arange(len(rows)) + (end - np.cumsum(end - first))[rows]
        block = np.full((len(customers), len(region.sites)), np.inf)
        block[rows, pairs.site[listed]] = pairs.distance[listed]
        return block[:, sites]
    assert region.places
    site_at, customer_at, on_globe = region.places
    block = cdist(in_space(customer_at[customers], on_globe), in_space(site_at[sites], on_globe))
    if on_globe:  # from chords to great circles
        block /= 2 * EARTH_RADIUS
        np.arcsin(np.minimum(block, 1.0, out=block), out=block)
        block *= 2 * EARTH_RADIUS
    return block


def within_reach(region: Region, block: Array, sites: Array) -> Array:
    assert region.radius is not None
    return block <= region.radius[sites] * _RIM


def assign(
    region: Region, opened: Array, covering: bool, every: int = 1
) -> tuple[Array, Array, Array]:
    """Each customer's site, its distance, and whether that counts as served.

    The site is the nearest that covers the customer, or else the nearest; -1 if there is none.
    """
    sites, customers = np.flatnonzero(opened), np.arange(0, len(region.customers), every)
    if not len(sites):
        count = len(customers)
        return np.full(count, -1), np.full(count, np.inf), np.zeros(count, bool)
    parts = []
    for block in blocks(region, customers, sites):
        fits = within_reach(region, block, sites) if covering else np.isfinite(block)
        served = fits.any(axis=1)
        nearest = np.where(fits | ~np.c_[served], block, np.inf).argmin(axis=1)
        distance = block[np.arange(len(block)), nearest]
        parts.append((np.where(np.isfinite(distance), sites[nearest], -1), distance, served))
    site, distance, served = map(np.concatenate, zip(*parts, strict=True))
    return site, distance, served

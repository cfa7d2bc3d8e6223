"""The whitened Jacobians of one cycle's candidates, laid out for work across all of them."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from rsm_scheduler import compiled
from rsm_scheduler.arrays import Array, Indices


class Block(NamedTuple):
    """Sensors with the same number of rows."""

    members: Indices  # their element numbers
    rows: Array  # (rows, states, members), with unit noise


class SensorRows:
    """Elements 0 to size − 1. If there is only one block, it holds them in order."""

    def __init__(self, blocks: tuple[Block, ...], size: int, states: int) -> None:
        self.blocks, self.size, self.states = blocks, size, states

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return SensorRows, (self.blocks, self.size, self.states)

    @cached_property
    def for_kernel(self) -> "compiled.kernel.Rows | None":
        """None if they are too large for it. BLAS then does nearly as well."""
        kernel = compiled.kernel
        if self.states > kernel.MAX_STATES:
            return None
        if any(len(block.rows) > kernel.MAX_ROWS for block in self.blocks):
            return None
        return kernel.Rows(self.blocks, self.states)

    @cached_property
    def _places(self) -> tuple[Indices, Indices]:
        """Each element's block, and its column there."""
        block_of, column_of = np.empty((2, self.size), dtype=np.intp)
        for number, block in enumerate(self.blocks):
            block_of[block.members] = number
            column_of[block.members] = np.arange(len(block.members))
        return block_of, column_of

    def take(self, elements: Indices) -> "SensorRows":
        """These elements alone, numbered in the order given."""
        if len(elements) == self.size and elements.tolist() == list(range(self.size)):
            return self
        if len(self.blocks) == 1:
            rows = self.blocks[0].rows.take(elements, axis=2)
            return SensorRows((Block(np.arange(len(elements)), rows),), len(elements), self.states)
        block_of, column_of = (places[elements] for places in self._places)
        blocks = []
        for number, block in enumerate(self.blocks):
            members = (block_of == number).nonzero()[0]
            if len(members):
                blocks.append(Block(members, block.rows.take(column_of[members], axis=2)))
        return SensorRows(tuple(blocks), len(elements), self.states)

    def of(self, element: int) -> Array:
        """One element's rows, shape (rows, states)."""
        if len(self.blocks) == 1:
            return self.blocks[0].rows[:, :, element]
        block_of, column_of = self._places
        return self.blocks[int(block_of[element])].rows[:, :, int(column_of[element])]

    def stacked(self, elements: list[int]) -> Array:
        """The rows of several elements, one under the other."""
        if len(self.blocks) == 1:
            rows = self.blocks[0].rows.take(elements, axis=2)
            return rows.transpose(2, 0, 1).reshape(-1, self.states)
        return np.concatenate([np.empty((0, self.states)), *map(self.of, elements)])

    def transformed(self, root: Array) -> "SensorRows":
        """The same sensors, in coordinates where the covariance root rootᵀ is the identity."""
        blocks = tuple(Block(block.members, root.T @ block.rows) for block in self.blocks)
        return SensorRows(blocks, self.size, self.states)

    def scaled(self, weights: Array) -> "SensorRows":
        """The same sensors, each with its information multiplied by its weight."""
        scales = np.sqrt(weights)
        blocks = tuple(Block(it.members, it.rows * scales[it.members]) for it in self.blocks)
        return SensorRows(blocks, self.size, self.states)

    def plus(self, other: "SensorRows | None") -> "SensorRows":
        """With those added, which must be laid out alike."""
        if other is None:
            return self
        pairs = zip(self.blocks, other.blocks, strict=True)
        blocks = tuple(Block(ours.members, ours.rows + theirs.rows) for ours, theirs in pairs)
        return SensorRows(blocks, self.size, self.states)

    def each_times(self, matrices: Array) -> "SensorRows":
        """H M for each element's own M, from a stack of shape (size, states, states)."""
        blocks = tuple(
            Block(it.members, np.einsum("ris,sij->rjs", it.rows, matrices[it.members]))
            for it in self.blocks
        )
        return SensorRows(blocks, self.size, self.states)

    def variances(self, covariances: Array) -> Array:
        """Each element's trace(H P Hᵀ) for each of a stack of P, shape (stack, size)."""
        return np.asarray(covariances.reshape(len(covariances), -1) @ self.information.T)

    def merge(self, parts: list[Array]) -> Array:
        """One array per block, members on the last axis, as one array in element order."""
        if len(parts) == 1:
            return parts[0]
        merged = np.empty((*(parts[0].shape[:-1] if parts else ()), self.size))
        for block, part in zip(self.blocks, parts, strict=True):
            merged[..., block.members] = part
        return merged

    @cached_property
    def information(self) -> Array:
        """Each element's HᵀH, flattened: shape (size, states²)."""
        parts = [np.einsum("ris,rjs->ijs", block.rows, block.rows) for block in self.blocks]
        return np.ascontiguousarray(self.merge(parts).reshape(self.states**2, self.size).T)

    def total_information(self) -> Array:
        products = (row @ row.T for block in self.blocks for row in block.rows)
        return np.asarray(sum(products, np.zeros((self.states, self.states))))

    def row_counts(self) -> Array:
        counts = np.empty(self.size)
        for block in self.blocks:
            counts[block.members] = len(block.rows)
        return counts


class KernelRows(SensorRows):
    """Rows that the kernel has made. Most go back to it unread."""

    def __init__(self, rows: "compiled.kernel.Rows") -> None:
        self.for_kernel = self._rows = rows
        self.size, self.states = rows.size, rows.states

    @cached_property
    def blocks(self) -> tuple[Block, ...]:  # type: ignore[override]
        return tuple(map(Block._make, self._rows.blocks))

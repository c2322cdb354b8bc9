"""Boundary elements for a volume conductor of homogeneous parts: linear, collocated at the nodes.

Lengths are in millimetres and conductivities in siemens per metre. The first surface is the skin,
and the others lie inside it without touching each other.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, sparse

Array = NDArray[np.float64]
# A triangle nearer than this many of its longest edges is integrated exactly.
_NEAR = 2.0


@dataclass(frozen=True)
class Mesh:
    nodes: Array
    triangles: NDArray[np.intp]  # anticlockwise, seen from outside

    @classmethod
    def of_rings(cls, rings: Array, first_pole: Array, last_pole: Array) -> "Mesh":
        """A closed surface. Its nodes are those of `rings`, row by row, and then the poles."""
        index = np.arange(rings[..., 0].size).reshape(rings.shape[:2])
        beside = np.roll(index, -1, axis=1)
        corners = (
            (index[:-1], beside[:-1], beside[1:]),
            (index[:-1], beside[1:], index[1:]),
            (beside[0], index[0], np.full_like(index[0], index.size)),
            (index[-1], beside[-1], np.full_like(index[0], index.size + 1)),
        )
        triangles = np.vstack([np.stack(three, axis=-1).reshape(-1, 3) for three in corners])
        nodes = np.vstack([rings.reshape(-1, 3), first_pole, last_pole])
        inside_out = np.linalg.det(nodes[triangles]).sum() < 0
        return cls(nodes, triangles[:, ::-1] if inside_out else triangles)

    @classmethod
    def sphere(cls, rings: int, columns: int) -> "Mesh":
        polar = np.linspace(0, np.pi, rings + 2)[1:-1, None]
        turn = np.linspace(0, 2 * np.pi, columns, endpoint=False)
        x, y = np.sin(polar) * np.cos(turn), np.sin(polar) * np.sin(turn)
        pole = np.array([0.0, 0, 1])
        return cls.of_rings(np.stack([x, y, np.cos(polar) + 0 * x], axis=-1), pole, -pole)

    def moved(self, nodes: Array) -> "Mesh":
        """The same triangles on other nodes, still facing outwards."""
        inside_out = np.linalg.det(nodes[self.triangles]).sum() < 0
        return Mesh(nodes, self.triangles[:, ::-1] if inside_out else self.triangles)

    def area_vectors(self) -> Array:
        a, b, c = self.nodes[self.triangles].transpose(1, 0, 2)
        return np.asarray(np.cross(b - a, c - a) / 2, dtype=float)

    def thirds(self) -> sparse.csr_matrix:
        """Shares a value of each triangle equally among its nodes."""
        count = len(self.triangles)
        where = (self.triangles.ravel(), np.repeat(np.arange(count), 3))
        return sparse.csr_matrix((np.full(3 * count, 1 / 3), where), (len(self.nodes), count))


def _dot(a: Array, b: Array) -> Array:
    return np.asarray(np.einsum("...k,...k->...", a, b))


def _squared_distances(a: Array, b: Array) -> Array:
    return np.asarray(np.maximum(_dot(a, a)[:, None] + _dot(b, b) - 2 * a @ b.T, 1e-9))


def _exact_angles(corners: Array, area_vectors: Array) -> Array:
    """Triangles' solid angles at the origin, weighted by each corner's linear function."""
    areas = np.linalg.norm(area_vectors, axis=1)
    normals = area_vectors / areas[:, None]
    after, before = np.roll(corners, -1, axis=1), np.roll(corners, 1, axis=1)
    reach = np.sqrt(_dot(corners, corners))
    heights = _dot(corners[:, 0], normals)
    # Van Oosterom and Strackee's formula for the whole angle.
    below = reach.prod(axis=1) + (reach * _dot(after, before)).sum(axis=1)
    whole = 2 * np.arctan2(2 * areas * heights, below)
    edges = before - after
    lengths = np.sqrt(_dot(edges, edges))
    inward = np.cross(normals[:, None], edges)
    ends = reach.sum(axis=1, keepdims=True) - reach
    along = np.log((ends + lengths) / np.maximum(ends - lengths, 1e-12)) / lengths
    moment = heights[:, None] * np.einsum("te,tek->tk", along, inward)
    slopes = inward / (2 * areas[:, None, None])
    at_foot = 1 - _dot(slopes, corners)
    return np.asarray(at_foot * whole[:, None] + _dot(slopes, moment[:, None]))


def _solid_angles(points: Array, mesh: Mesh) -> Array:
    """The share of the full angle that each node's function subtends at each point."""
    corners, area_vectors = mesh.nodes[mesh.triangles], mesh.area_vectors()
    centres = corners.mean(axis=1)
    squared = _squared_distances(centres, points)
    far = _dot(centres, area_vectors)[:, None] - area_vectors @ points.T
    far /= squared * np.sqrt(squared)
    edges = corners - np.roll(corners, 1, axis=1)
    triangle, point = np.nonzero(squared < _NEAR**2 * _dot(edges, edges).max(axis=1)[:, None])
    far[triangle, point] = 0
    angles = np.asarray(mesh.thirds() @ far)
    near = _exact_angles(corners[triangle] - points[point, None], area_vectors[triangle])
    touching = (corners[triangle] == points[point, None]).all(axis=2).any(axis=1)
    near[touching] = 0
    np.add.at(angles, (mesh.triangles[triangle], point[:, None]), near)
    return np.asarray(angles.T / (4 * np.pi))


def _own_angles(mesh: Mesh) -> Array:
    """Flat triangles hide the curvature round a node: half goes to it, half to its neighbours."""
    angles = _solid_angles(mesh.nodes, mesh)
    missing = 0.5 - angles.sum(axis=1)
    thirds = mesh.thirds()
    neighbours = (thirds @ thirds.T).toarray() > 0
    np.fill_diagonal(neighbours, False)
    angles += neighbours * (missing / 2 / neighbours.sum(axis=1))[:, None]
    return np.asarray(angles + np.diag(missing / 2))


class Conductor:
    """`inclusions` pairs each inner surface with the conductivity inside it."""

    def __init__(
        self, skin: Mesh, conductivity: float, inclusions: Sequence[tuple[Mesh, float]] = ()
    ) -> None:
        self._skin, self._conductivity = skin, conductivity
        meshes = [skin, *(mesh for mesh, _ in inclusions)]
        sides = [(conductivity, 0.0), *((inside, conductivity) for _, inside in inclusions)]
        self._nodes = np.vstack([mesh.nodes for mesh in meshes])
        owner = np.repeat(np.arange(len(meshes)), [len(mesh.nodes) for mesh in meshes])
        system = np.empty((len(owner), len(owner)))
        for number, (mesh, (inside, outside)) in enumerate(zip(meshes, sides, strict=True)):
            own = owner == number
            angles = np.empty((len(owner), len(mesh.nodes)))
            angles[own], angles[~own] = _own_angles(mesh), _solid_angles(self._nodes[~own], mesh)
            system[:, own] = (outside - inside) * angles
        # A constant potential drives no current. That fixes the diagonal, and leaves the system
        # singular until the mean potential is pinned.
        system -= np.diag(system.sum(axis=1))
        self._factors = linalg.lu_factor(system + conductivity / len(owner), check_finite=False)

    def _on_skin(self, unbounded: Array) -> Array:
        solved = linalg.lu_solve(self._factors, unbounded / (4 * np.pi), check_finite=False)
        return np.asarray(solved[: len(self._skin.nodes)])

    def dipole_fields(self, positions: Array, spread_mm: float = 0) -> Array:
        """Volts at [skin node, dipole, axis] for a moment of 1 V·mm²·S/m, which is 1 µA·m.

        `spread_mm` softens each dipole into a cloud of about that radius.
        """
        offsets = self._nodes[:, None] - positions
        unbounded = offsets / (_dot(offsets, offsets)[..., None] + spread_mm**2) ** 1.5
        return self._on_skin(unbounded.reshape(len(offsets), -1)).reshape(-1, len(positions), 3)

    def injection_remainder_ohm(self) -> Array:
        """Between skin nodes: the transfer resistance less `half_space_ohm`, which is smooth.

        Only differences between two sources, taken between two points, have a meaning.
        """
        skin = self._skin
        distances = np.sqrt(_squared_distances(self._nodes, skin.nodes))
        areas = skin.thirds() @ np.linalg.norm(skin.area_vectors(), axis=1)
        # At the source itself, 1/r stands for its mean over the node's share of the skin.
        np.fill_diagonal(distances, np.sqrt(areas / np.pi) / 2)
        direct = half_space_ohm(distances[: len(skin.nodes)], self._conductivity)
        remainder = self._on_skin(1000 / distances) - direct
        return (remainder + remainder.T) / 2


def half_space_ohm(distance_mm: Array, conductivity: float) -> Array:
    return 1000 / (2 * np.pi * conductivity * distance_mm)

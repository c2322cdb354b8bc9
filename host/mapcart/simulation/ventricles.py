"""The ventricles as 1 mm cells, and the spread of activation through them.

In the heart's own frame, z runs along the left ventricle to the apex, x through the septum to the
right ventricle, and y to the anterosuperior wall. `turn_deg` goes from x towards y. `level` is 0 at
the base and 1 at the apex. `depth` is 0 at the endocardium and 1 at the far side of the wall.
"""

import itertools
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from mapcart.simulation.bem import Array, Mesh

# Selvester's four walls, each a quarter turn from FIRST_WALL_DEG, in thirds from base to apex.
WALLS = ("anteroseptal", "anterosuperior", "posterolateral", "inferior")
LEVELS = ("basal", "middle", "apical")
SEGMENTS = tuple(f"{level}-{wall}" for wall in WALLS for level in LEVELS)
FIRST_WALL_DEG = -20
# Each segment is 3 by 3 regions, and the right ventricle's free wall 6 by 6. Each has one dipole.
LEFT_REGIONS = 108
REGIONS = LEFT_REGIONS + 36

MUSCLE_MM_PER_MS = 0.35
PURKINJE_MM_PER_MS = 4 * MUSCLE_MM_PER_MS
_PURKINJE_MM = 1.6
_PURKINJE_FROM_LEVEL = 0.05
_RIGHT_WALL_MM = 4
# Where the Purkinje tree first excites muscle: the surface, turn_deg, level and delay in ms.
STARTS = (
    ("left", 0, 0.25, 0.0),
    ("left", 290, 0.6, 1.0),
    ("left", 130, 0.65, 1.0),
    ("left", 80, 0.35, 6.0),
    ("left", 220, 0.6, 10.0),
    ("left", 40, 0.85, 10.0),
    ("left", 0, 0.55, 16.0),
    ("left", 240, 0.85, 21.0),
    ("left", 250, 0.25, 27.0),
    ("left", 170, 0.25, 31.0),
    ("right septal", 0, 0.35, 6.0),
    ("right septal", 10, 0.65, 20.0),
    ("right free", -35, 0.5, 11.0),
    ("right free", 45, 0.15, 14.0),
    ("right free", 25, 0.6, 19.0),
    ("right free", -20, 0.15, 20.0),
)


@dataclass(frozen=True)
class Shape:
    """Two cut ellipsoids. The sizes are the left ventricle's cavity and wall."""

    radius_mm: float = 24
    length_mm: float = 82
    wall_mm: float = 10

    @property
    def base_mm(self) -> float:
        return -0.25 * self.length_mm

    @property
    def inner(self) -> Array:
        return np.array([self.radius_mm, self.radius_mm, 0.75 * self.length_mm])

    @property
    def outer(self) -> Array:
        return np.asarray(self.inner + self.wall_mm * np.array([1, 1, 0.7]))

    @property
    def right_centre(self) -> Array:
        return np.asarray(self.outer * (0.5, 0, -0.07))

    @property
    def right_inner(self) -> Array:
        return np.asarray(self.outer * (1.2, 0.98, 0.88))

    def endocardium(self, turn_deg: float, level: float) -> Array:
        z = self.base_mm + level * self.length_mm
        radius = self.radius_mm * np.sqrt(max(1 - (z / self.inner[2]) ** 2, 0))
        turn = np.radians(turn_deg)
        return np.array([radius * np.cos(turn), radius * np.sin(turn), z])

    def right_cavity(self, turn: Array, z: Array) -> tuple[Array, Array]:
        """How far from the long axis the right ventricle's cavity begins and ends."""
        (a, b, c), (x0, _, z0) = self.right_inner, self.right_centre
        square = (np.cos(turn) / a) ** 2 + (np.sin(turn) / b) ** 2
        half = np.cos(turn) * x0 / a**2
        rest = (x0 / a) ** 2 + ((z - z0) / c) ** 2 - 1
        far = (half + np.sqrt(np.maximum(half**2 - square * rest, 0))) / square
        return self.outer[0] * np.sqrt(1 - (z / self.outer[2]) ** 2), far

    def blood(self) -> tuple[Mesh, Mesh]:
        """The two blood masses. They stand off the walls, which trabeculae line."""
        ball = Mesh.sphere(9, 14)
        u, w, v = ball.nodes.T
        left = ball.nodes * (self.inner - 3) * (1, 1, 0.82) + (0, 0, 0.1 * self.length_mm)
        turn, z = np.radians(50) * u, self.length_mm * (0.04 + 0.4 * v)
        near, far = self.right_cavity(turn, z)
        radius = near + (far - near) * (0.48 + 0.34 * w)
        right = np.column_stack([radius * np.cos(turn), radius * np.sin(turn), z])
        return ball.moved(left), ball.moved(right)


def _beyond_mm(points: Array, axes: Array) -> Array:
    """How far outside an ellipsoid each point is, along the ray from its centre."""
    squares = points**2 + 1e-9
    return np.asarray(np.sqrt(squares @ np.ones(3)) * (1 - (squares @ axes**-2.0) ** -0.5))


def fill(shape: Shape) -> NDArray[np.int8]:
    """The positions of the cells."""
    x, y, z = np.ogrid[-50:85, -55:56, -45:90]

    def within(axes: Array, centre: Array) -> NDArray[np.bool_]:
        across = ((x - centre[0]) / axes[0]) ** 2 + ((y - centre[1]) / axes[1]) ** 2
        return np.asarray(across < 1 - ((z - centre[2]) / axes[2]) ** 2)

    outer = within(shape.outer, np.zeros(3))
    left = outer & ~within(shape.inner, np.zeros(3)) & (z >= shape.base_mm)
    right = within(shape.right_inner + _RIGHT_WALL_MM, shape.right_centre) & ~outer
    right &= ~within(shape.right_inner, shape.right_centre)
    # The outflow tract rises above the base, in front.
    right &= z >= shape.base_mm - np.clip(0.5 * y, 0, 0.8 * np.maximum(x - 15, 0))
    return np.asarray(np.argwhere(left | right) + np.array([x.min(), y.min(), z.min()]), np.int8)


class Cells:
    """What follows from the cells' positions. Each array has a value for each cell."""

    def __init__(self, shape: Shape, positions: NDArray[np.int8]) -> None:
        self.shape = shape
        self.points = points = positions.astype(float)
        inner, outer = _beyond_mm(points, shape.inner), _beyond_mm(points, shape.outer)
        right = _beyond_mm(points - shape.right_centre, shape.right_inner)
        self.left = (outer < 1e-6) & (inner > -1e-6)
        self.depth_mm = np.maximum(np.where(self.left, inner, right), 0)
        self.depth = np.clip(np.where(self.left, inner / (inner - outer), right / 4), 0, 1)
        # 1 in the septum, falling to 0 where the free walls join it.
        self.septal = self.left * np.clip(-right / 6, 0, 1)
        self.right_septal = self.left & (right < 0) & (outer > -_PURKINJE_MM)
        self.turn_deg = np.degrees(np.arctan2(points[:, 1], points[:, 0]))
        self.level = np.clip((points[:, 2] - shape.base_mm) / shape.length_mm, 0, 0.999)
        column = ((self.turn_deg - FIRST_WALL_DEG) % 360 // 30).astype(int) % 12
        row = (9 * self.level).astype(int)
        right_column = np.clip((self.turn_deg + 90) // 30, 0, 5).astype(int)
        self.region = np.where(
            self.left,
            9 * (column // 3 * 3 + row // 3) + column % 3 * 3 + row % 3,
            LEFT_REGIONS + 6 * right_column + np.minimum(7.5 * self.level, 5).astype(int),
        )

    def neighbours(self, steps: NDArray[np.intp]) -> NDArray[np.int32]:
        """[cell, step]: the cell that is there, or -1."""
        at = (self.points - self.points.min(axis=0)).astype(int) + 1
        size = at.max(axis=0) + 2
        strides = np.array([size[1] * size[2], size[2], 1])
        grid = np.full(size.prod(), -1, np.int32)
        grid[at @ strides] = np.arange(len(at))
        return np.asarray(grid[(at @ strides)[:, None] + steps @ strides])

    @cached_property
    def faces(self) -> NDArray[np.int32]:
        """The neighbours ahead along x, y and z, then those behind."""
        return self.neighbours(np.vstack([np.eye(3, dtype=int), -np.eye(3, dtype=int)]))

    def region_means(self, values: Array) -> Array:
        counts = np.maximum(np.bincount(self.region, minlength=REGIONS), 1)
        return np.column_stack([np.bincount(self.region, v, REGIONS) / counts for v in values.T])

    def start(self, surface: str, turn_deg: float, level: float) -> int:
        lining = self.depth_mm < _PURKINJE_MM
        among = np.flatnonzero(
            {
                "left": lining & self.left,
                "right septal": self.right_septal,
                "right free": lining & ~self.left,
            }[surface]
        )
        turned = (self.turn_deg[among] - turn_deg + 180) % 360 - 180
        return int(among[np.hypot(turned / 180, self.level[among] - level).argmin()])

    def activation_ms(self, starts: dict[int, float]) -> Array:
        """The first arrival at each cell, from cells that start at the given times."""
        steps = np.array([step for step in itertools.product((-1, 0, 1), repeat=3) if any(step)])
        lining = (self.depth_mm < _PURKINJE_MM) & ((self.level > _PURKINJE_FROM_LEVEL) | ~self.left)
        fast = lining | (self.right_septal & (self.level > 0.3))
        half = 0.5 / np.where(fast, PURKINJE_MM_PER_MS, MUSCLE_MM_PER_MS)
        to = self.neighbours(steps)
        times = (half[:, None] + half[to]) * np.linalg.norm(steps, axis=1)
        linked = to >= 0
        # One more node, the bundle of His, leads to every start.
        ends = np.r_[0, linked.sum(axis=1).cumsum(), linked.sum() + len(starts)]
        delays = np.array(list(starts.values())) - min(starts.values())
        graph = sparse.csr_matrix(
            (np.r_[times[linked], delays + 1], np.r_[to[linked], list(starts)], ends),
            shape=(len(to) + 1, len(to) + 1),
        )
        return np.asarray(dijkstra(graph, indices=[len(to)])[0, :-1] - 1)

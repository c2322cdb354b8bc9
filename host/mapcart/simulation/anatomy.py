"""All of a subject that is slow to compute: the heart in its chest, activated, and their fields."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.transform import Rotation

from mapcart.simulation.bem import Array, Conductor, Mesh
from mapcart.simulation.torso import Torso
from mapcart.simulation.ventricles import STARTS, Cells, Shape, fill

TORSO_S_PER_M, LUNG_S_PER_M, BLOOD_S_PER_M = 0.22, 0.06, 0.66
# A regional dipole stands for sources that fill about this radius.
_SPREAD_MM = 6
# The right and left atria, in the heart's frame.
_ATRIA_MM = np.array([(36.0, -8, -48), (-4, 4, -46)])


@dataclass(frozen=True)
class Pose:
    """The long axis points `forward_deg` in front of the left and `down_deg` below the horizontal.
    `roll_deg` lifts the right ventricle round it. `cover_mm` lies between heart and skin."""

    forward_deg: float = 44
    down_deg: float = 26
    roll_deg: float = 0
    left_mm: float = 37
    up_mm: float = 33
    cover_mm: float = 30

    def axes(self) -> Array:
        """The heart's x, y and z as columns, in the torso's frame."""
        lying = np.array([(0.0, 0, 1), (0, -1, 0), (-1, 0, 0)])
        angles = (self.forward_deg, self.down_deg, -self.roll_deg)
        return np.asarray(Rotation.from_euler("YZX", angles, degrees=True).as_matrix() @ lying)


@dataclass(frozen=True)
class Frame:
    """What a seed decides before anything is solved."""

    torso: Torso
    shape: Shape
    pose: Pose
    starts: tuple[tuple[str, float, float, float], ...]


@dataclass(frozen=True)
class Solution:
    positions: NDArray[np.int8]
    activation_ms: NDArray[np.float32]
    # [skin node, dipole, axis of the heart], in V per µA·m. The atria's two dipoles come last.
    fields: NDArray[np.float32]
    injection_ohm: NDArray[np.float32]


def scatter(rng: np.random.Generator, deviation: float) -> float:
    """A normal deviate, kept within two deviations: every subject is a healthy one."""
    while abs(value := rng.normal()) > 2:
        pass
    return float(value * deviation)


def draw(seed: int) -> Frame:
    rng = np.random.default_rng([seed, 0])
    size, stout = scatter(rng, 0.04), scatter(rng, 1)
    torso = Torso(
        width=1 + size + 0.04 * stout + scatter(rng, 0.02),
        depth=1 + size + 0.06 * stout + scatter(rng, 0.03),
        height=1 + size / 2 + scatter(rng, 0.02),
    )
    shape = Shape(
        radius_mm=Shape.radius_mm * (1 + size + scatter(rng, 0.04)),
        length_mm=Shape.length_mm * (1 + size + scatter(rng, 0.03)),
        wall_mm=Shape.wall_mm * (1 + scatter(rng, 0.06)),
    )
    pose = Pose(
        forward_deg=Pose.forward_deg + scatter(rng, 6),
        down_deg=Pose.down_deg - 4 * stout + scatter(rng, 6),
        roll_deg=Pose.roll_deg + scatter(rng, 7),
        left_mm=Pose.left_mm * torso.width + scatter(rng, 4),
        up_mm=Pose.up_mm + scatter(rng, 6),
        cover_mm=Pose.cover_mm + 2.5 * stout + scatter(rng, 1.5),
    )
    starts = tuple(
        (surface, turn + scatter(rng, 7), level + scatter(rng, 0.03), delay + scatter(rng, 1.5))
        for surface, turn, level, delay in STARTS
    )
    return Frame(torso, shape, pose, starts)


def _origin(frame: Frame, cells: Cells) -> Array:
    """Brings the heart forward until only its cover is left in front of it."""
    pose = frame.pose
    points = cells.points[cells.depth > 0.8][::7] @ pose.axes().T
    origin = np.array([pose.left_mm, -pose.up_mm, 0])
    for _ in range(8):
        placed = points + origin
        origin[2] -= frame.torso.clearance_mm(placed[placed[:, 2] < -30]).min() - pose.cover_mm
    return origin


def _lung(frame: Frame, origin: Array, side: int) -> Mesh:
    """Grows from a point until it meets the chest wall, the mediastinum or the heart."""
    torso, shape = frame.torso, frame.shape
    ball = Mesh.sphere(11, 14)
    build = np.array([torso.width, torso.height, torso.depth])
    centre = np.array([88 * side, -70, 42]) * build
    rays = ball.nodes[:, [0, 2, 1]] * (85, 125, 135) * build
    points = centre + np.linspace(0.1, 1, 60)[:, None, None] * rays
    in_heart = (points - origin) @ frame.pose.axes() - (12, 0, -6)
    free = (
        (torso.clearance_mm(points) > frame.pose.cover_mm)
        & (side * points[..., 0] > 24)
        & (np.linalg.norm(in_heart / (shape.outer + np.array([26, 13, 18])), axis=-1) > 1)
    )
    reach = np.maximum(free.cumprod(axis=0).sum(axis=0) - 1, 0)
    return ball.moved(points[reach, np.arange(len(rays))])


def organs(frame: Frame, cells: Cells) -> tuple[list[tuple[Mesh, float]], Array]:
    """The lungs and blood masses with their conductivities, and the dipoles' positions."""
    axes, origin = frame.pose.axes(), _origin(frame, cells)
    lungs = [(_lung(frame, origin, side), LUNG_S_PER_M) for side in (-1, 1)]
    blood = [(m.moved(m.nodes @ axes.T + origin), BLOOD_S_PER_M) for m in frame.shape.blood()]
    dipoles = np.vstack([cells.region_means(cells.points), _ATRIA_MM])
    return lungs + blood, dipoles @ axes.T + origin


def solve(frame: Frame) -> Solution:
    positions = fill(frame.shape)
    cells = Cells(frame.shape, positions)
    activation = cells.activation_ms({cells.start(*s[:3]): s[3] for s in frame.starts})
    inclusions, dipoles = organs(frame, cells)
    conductor = Conductor(frame.torso.mesh(), TORSO_S_PER_M, inclusions)
    return Solution(
        positions,
        activation.astype(np.float32),
        (conductor.dipole_fields(dipoles, _SPREAD_MM) @ frame.pose.axes()).astype(np.float32),
        conductor.injection_remainder_ohm().astype(np.float32),
    )

"""Synthetic networks with known truth, for the benchmarks and the tests."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial import Delaunay, KDTree

from adjust import Network
from adjust.base.arrays import Array, Index, lengths, sigmas
from adjust.geodesy.coordinates import local_rotations, local_stretch, to_geocentric, to_geodetic

Random = np.random.Generator


@dataclass(frozen=True)
class Survey:
    xyz: Array
    pairs: Index
    control: Index
    vectors: Array
    covariances: Array
    sessions: list[str] | None = None

    @classmethod
    def observed(cls, plane: Array, pairs: Index, control: Index, rng: Random) -> "Survey":
        """Observe stations at these east and north metres, at 3 mm + 0.5 ppm, 2.5 times that in height."""
        degrees = np.degrees((plane - plane.mean(axis=0)) / 6.378e6)
        xyz = to_geocentric(
            np.c_[degrees[:, 1] - 22, degrees[:, 0] - 50, rng.uniform(0, 900, len(plane))]
        ).round(4)
        true = xyz[pairs[:, 1]] - xyz[pairs[:, 0]]
        shape = local_stretch(local_rotations(to_geodetic(xyz[pairs[:, 0]])), 1, 1, 2.5**2)
        covariances = (0.003**2 + (0.5e-6 * lengths(true)) ** 2)[:, None, None] * shape
        return cls(xyz, pairs, control, true, covariances).again(rng)

    def again(self, rng: Random, moved: Array | float = 0.0) -> "Survey":
        """The same baselines with fresh noise, after the stations have `moved`."""
        xyz = self.xyz + moved
        noise = np.linalg.cholesky(self.covariances) @ rng.standard_normal((len(self.pairs), 3, 1))
        return replace(self, vectors=xyz[self.pairs[:, 1]] - xyz[self.pairs[:, 0]] + noise[..., 0])

    def with_error(self, rows: Index | int, error: Array) -> "Survey":
        vectors = self.vectors.copy()
        vectors[rows] += error
        return replace(self, vectors=vectors)

    def names(self) -> list[tuple[str, str]]:
        return [(f"S{start}", f"S{end}") for start, end in self.pairs.tolist()]

    def network(self, names: list[tuple[str, str]] | None = None) -> Network:
        control = {f"S{k}": self.xyz[k] for k in self.control}
        return Network.from_arrays(
            names or self.names(), self.vectors, self.covariances, control=control, sessions=self.sessions
        )

    def write(self, path: Path) -> Path:
        deviations = sigmas(self.covariances)
        correlations = (self.covariances / deviations[:, :, None] / deviations[:, None, :])[
            :, [0, 0, 1], [1, 2, 2]
        ]
        terms = np.c_[np.stack([self.vectors, deviations], axis=2).reshape(-1, 6), correlations]
        control = ["S{},{:.4f},{:.4f},{:.4f}".format(k, *self.xyz[k]) for k in self.control]
        line = "S{},S{}" + ",{:.4f},{:.8f}" * 3 + ",{:.6f}" * 3 + ",{}\n"
        with path.open("w") as out:
            out.write("from,to,dx,sx,dy,sy,dz,sz,rxy,rxz,ryz,control,x,y,z\n")
            for k, (pair, row) in enumerate(zip(self.pairs, terms, strict=True)):
                out.write(line.format(*pair, *row.tolist(), control[k] if k < len(control) else ",,,"))
        return path


def _distinct(*lists: Index) -> Index:
    return np.unique(np.sort(np.concatenate(lists), axis=1), axis=0)


def _triangle_sides(plane: Array) -> Index:
    corners = Delaunay(plane).simplices
    return _distinct(corners[:, [0, 1]], corners[:, [1, 2]], corners[:, [0, 2]]).astype(np.intp)


def _neighbourly(plane: Array) -> Index:
    """Each station to its three nearest, and a spanning tree so that nothing is loose."""
    count, sides = len(plane), _triangle_sides(plane)
    tree = minimum_spanning_tree(
        coo_matrix((lengths(plane[sides[:, 0]] - plane[sides[:, 1]]), sides.T), (count, count))
    ).tocoo()
    nearest = KDTree(plane).query(plane, [2, 3, 4])[1]
    return _distinct(np.c_[np.repeat(np.arange(count), 3), nearest.ravel()], np.c_[tree.row, tree.col])


def state(count: int, rng: Random) -> Survey:
    """Stations 8 km apart. One in 200 is control, and one in four is also tied to the nearest of those."""
    plane = rng.random((count, 2)) * 8e3 * np.sqrt(count)
    control = np.arange(max(3, count // 200))
    tied = np.arange(len(control), count, 4)
    pairs = _distinct(_neighbourly(plane), np.c_[KDTree(plane[control]).query(plane[tied])[1], tied])
    return Survey.observed(plane, rng.permutation(pairs), control, rng)


def corridor(count: int, rng: Random) -> Survey:
    plane = rng.random((count, 2)) * [100.0 * count, 500]
    return Survey.observed(plane, _neighbourly(plane), np.arange(3), rng)


def radial(count: int, rng: Random, hubs: int = 1) -> Survey:
    """Every station is observed from every hub. The control is a rover, so the hubs are unknowns."""
    plane = rng.random((count + hubs, 2)) * 1e5
    pairs = np.c_[np.tile(np.arange(hubs), count), np.repeat(np.arange(count) + hubs, hubs)]
    return Survey.observed(plane, pairs, np.array([hubs]), rng)


def islands(parts: int, size: int, rng: Random) -> Survey:
    planes = [rng.random((size, 2)) * 1e4 + rng.random(2) * 1e6 for _ in range(parts)]
    pairs = np.concatenate([_neighbourly(plane) + size * k for k, plane in enumerate(planes)])
    return Survey.observed(np.concatenate(planes), pairs, size * np.arange(parts), rng)


def tangle(count: int, rng: Random) -> Survey:
    """Baselines between stations picked at random, which no dissection can separate."""
    chain = np.c_[np.arange(count - 1), np.arange(1, count)]
    pairs = _distinct(chain, rng.integers(count, size=(3 * count, 2)))
    return Survey.observed(rng.random((count, 2)) * 1e5, pairs[pairs[:, 0] != pairs[:, 1]], np.arange(1), rng)


def well_connected(count: int, rng: Random, control: int = 4) -> Survey:
    """A triangulation, observed in sessions of three receivers where the baselines allow."""
    plane = rng.random((count, 2)) * 5e3 * np.sqrt(count)
    pairs = rng.permutation(_triangle_sides(plane))
    sessions = [""] * len(pairs)
    for k, pair in enumerate(pairs):
        touching = np.flatnonzero(np.isin(pairs, pair).any(axis=1))
        for member in [other for other in touching if not sessions[other]][:2] if not sessions[k] else ():
            sessions[member] = str(k + 1)
    return replace(Survey.observed(plane, pairs, np.arange(control), rng), sessions=sessions)

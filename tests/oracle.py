"""The dense textbook solution. It shares no code with the library, and is what the solver is held to."""

from types import SimpleNamespace

import numpy as np
from scipy.linalg import block_diag


def rows_of(indices):
    return (3 * np.asarray(indices, int)[:, None] + np.arange(3)).ravel()


def dense(survey, *, fixed=(), weighted=(), control_covariance=None, covariance=None, known=None):
    """Adjust with these stations fixed or weighted; with neither, free by the pseudo-inverse.

    `xyz` and `q` cover every station, in the survey's order.
    """
    known = survey.xyz if known is None else known
    count, weighted = len(known), list(weighted)
    incidence = np.zeros((len(survey.pairs) + len(weighted), count))
    for row, (start, end) in enumerate(survey.pairs):
        incidence[row, start], incidence[row, end] = -1, 1
    incidence[len(survey.pairs) + np.arange(len(weighted)), weighted] = 1
    sigma = block_diag(*survey.covariances) if covariance is None else covariance
    if weighted:
        sigma = block_diag(sigma, control_covariance)
    misclosure = (np.r_[survey.vectors, known[weighted]] - incidence @ known).ravel()
    unknown = rows_of([k for k in range(count) if k not in fixed])
    design, weight = np.kron(incidence, np.eye(3)), np.linalg.inv(sigma)
    normal = (design.T @ weight @ design)[np.ix_(unknown, unknown)]
    q = np.zeros((3 * count, 3 * count))
    tied = len(fixed) or weighted
    q[np.ix_(unknown, unknown)] = (
        np.linalg.inv(normal) if tied else np.linalg.pinv(normal, 1e-10, hermitian=True)
    )
    correction = q @ design.T @ weight @ misclosure
    v = design @ correction - misclosure
    qv = sigma - design @ q @ design.T
    dof = len(v) - 3 * np.linalg.matrix_rank(incidence[:, unknown[::3] // 3])
    return SimpleNamespace(
        xyz=known + correction.reshape(-1, 3),
        q=q,
        v=v.reshape(-1, 3),
        chi2=v @ weight @ v,
        dof=dof,
        adjusted=design @ q @ design.T,
        redundancy=np.diag(qv @ weight).reshape(-1, 3),
        m=weight @ qv @ weight,
        wv=weight @ v,
        influence=q @ design.T @ weight,
    )


def blocks(matrix):
    return np.array([matrix[k : k + 3, k : k + 3] for k in range(0, len(matrix), 3)])


def east_north_up(xyz):
    """The local axes, from PROJ's topocentric conversion."""
    from pyproj import Transformer

    local = Transformer.from_pipeline("+proj=topocentric +ellps=GRS80 +X_0={} +Y_0={} +Z_0={}".format(*xyz))
    return np.array([local.transform(*(xyz + 1e3 * axis)) for axis in np.eye(3)]).T / 1e3

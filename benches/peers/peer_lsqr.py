"""Print SciPy's and PETSc's seconds per LSQR iteration on a checkpoint's first matrix, for each line of input.

It needs Debian's Python.
"""

import glob
import json
import sys
import time
from collections.abc import Callable

import h5py
import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.linalg import LinearOperator, lsqr

ITERATIONS = 10


def per_iteration(solve: Callable[[], object]) -> float:
    """Starting costs half an iteration."""
    start = time.perf_counter()
    solve()
    return (time.perf_counter() - start) / (ITERATIONS + 0.5)


def scipy_solve(matrix: csr_matrix, targets: np.ndarray) -> Callable[[], object]:
    # Given the matrix itself, SciPy would copy it at each solve.
    operator = LinearOperator(matrix.shape, matrix.dot, matrix.T.dot, dtype=np.float64)
    return lambda: lsqr(operator, targets, atol=0, btol=0, conlim=0, iter_lim=ITERATIONS)


def petsc_solve(matrix: csr_matrix, targets: np.ndarray) -> Callable[[], object]:
    sys.path.extend(glob.glob("/usr/lib/petscdir/*/*-real/lib/python3/dist-packages"))
    from petsc4py import PETSc

    operator = PETSc.Mat().createAIJ(matrix.shape, csr=(matrix.indptr, matrix.indices, matrix.data))
    solver = PETSc.KSP().create()
    solver.setType("lsqr")
    solver.getPC().setType("none")
    solver.setOperators(operator)
    solver.setTolerances(rtol=1e-30, atol=1e-30, max_it=ITERATIONS)
    right, solution = PETSc.Vec().createWithArray(targets), operator.createVecRight()
    return lambda: solver.solve(right, solution)


def main(checkpoint: str) -> None:
    with h5py.File(checkpoint, "r") as file:
        group, targets = file["matrices/rank_0000/mesh_0"], file["matrices/rank_0000/residual_s"][:]
        arrays = (group["data"][:].astype(np.float64), group["indices"][:], group["indptr"][:])
        matrix = csr_matrix(arrays, shape=group.attrs["shape"])
    matrix.eliminate_zeros()
    matrix.sum_duplicates()
    solves = {"SciPy": scipy_solve(matrix, targets), "PETSc": petsc_solve(matrix, targets)}
    probe = targets @ (matrix @ np.cos(np.arange(matrix.shape[1])))
    facts = {"shape": matrix.shape, "values": matrix.nnz, "peer_probe": probe}
    for _ in sys.stdin:
        print(json.dumps(facts | {name: per_iteration(solve) for name, solve in solves.items()}), flush=True)


if __name__ == "__main__":
    main(sys.argv[1])

# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # The paper's method, step by step
#
# The cost is f(x, t) = g(x)ᵀz(t), so its gradient y = C(x)z is linear in the hidden z, and
# z(t+1) = Az(t). This notebook recovers A and z on the paper's quadratic example in plain NumPy,
# and then checks the result against the library.

# %%
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import yaml

from driftopt import Cost, identify
from driftopt.paper.solvers import closed_form
from driftopt.simulation import Oracle

root = next(folder for folder in (Path(), Path("..")) if (folder / "workflow").is_dir())
example = yaml.safe_load((root / "workflow/experiments/quadratic.yaml").read_text("utf-8"))
cost = Cost(example["features"], example["variables"])
n, p, N0, N = cost.n, cost.p, example["hold_until"], example["collect_until"]

# %% [markdown]
# ## 1. Collect
# x stays at x0 until N₀, and then follows gradient descent until N.

# %%
oracle = Oracle(cost, example["A"], example["z0"])
log = oracle.collect(example["x0"], N0, N)

# %% [markdown]
# ## 2. Find the dynamics, in coordinates of the SVD's choosing
# While x is still, the gradients are the output of a time-invariant system. Their Hankel matrix
# has the column space of its observability matrix, whose block rows differ by a factor A.

# %%
hankel = np.column_stack([log.y[j : j + p].ravel() for j in range(p)])
O_bar = np.linalg.svd(hankel, full_matrices=False)[0]
A_bar = np.linalg.lstsq(O_bar[:-n], O_bar[n:])[0]
print("poles:", np.sort(np.linalg.eigvals(A_bar)).round(6))

# %% [markdown]
# ## 3. Find the coordinates
# The poles are right, but the state z̄ = Tz is a mixture of the parameters. Once x moves,
# y(t) = C(t)T⁻¹z̄(t) is linear in the p² entries of T⁻¹.

# %%
z_bar = list((O_bar.T @ hankel).T)
while len(z_bar) <= N:
    z_bar.append(A_bar @ z_bar[-1])
M = np.vstack([np.kron(z_bar[t], cost.output_matrix(log.x[t])) for t in range(N0 + 1, N + 1)])
T_inverse = np.linalg.lstsq(M, log.y[N0 + 1 :].ravel())[0].reshape(p, p, order="F")
A = T_inverse @ A_bar @ np.linalg.inv(T_inverse)
print("M:", M.shape, "of rank", np.linalg.matrix_rank(M))
print(A.round(6) + 0)

# %% [markdown]
# ## 4. Predict, and solve
# `identify` takes the same steps, and also checks each rank.

# %%
model = identify(cost, log.x, log.y, method="paper")
assert np.allclose(model.A, A, atol=1e-6)
t = np.arange(N + 1, example["track_until"] + 1)
predicted = np.array([closed_form(cost, z) for z in model.predict(t)])
optimal = np.array([closed_form(cost, z) for z in oracle.parameters(t[-1])[t]])

figure, axes = plt.subplots(figsize=(7, 2.5), layout="constrained")
axes.semilogy(t, np.linalg.norm(predicted - optimal, axis=1))
axes.set(xlabel="t", ylabel="distance from the optimum")
plt.show()

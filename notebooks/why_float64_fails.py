# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Why float64 fails on the cubic
#
# The paper's theory holds for its cubic example. Its arithmetic does not survive 16 digits.

# %%
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import yaml

from driftopt import Cost, NotIdentifiable, identify
from driftopt.paper.identification import identify_unchecked, steps_for
from driftopt.simulation import Oracle

root = next(folder for folder in (Path(), Path("..")) if (folder / "workflow").is_dir())
example = yaml.safe_load((root / "workflow/experiments/cubic.yaml").read_text("utf-8"))
cost = Cost(example["features"], example["variables"])
oracle = Oracle(cost, example["A"], example["z0"], digits=50)
log = oracle.collect(example["x0"], example["hold_until"], example["collect_until"])
x, y = log.x.astype(float), log.y.astype(float)

# %% [markdown]
# ## The singular values slide below rounding error
# Seven real poles lie between 0.85 and 0.99. Over 19 held samples their powers are almost
# parallel, and afterwards x hardly moves. Both matrices have full rank, but only just.

# %%
steps = steps_for(cost, log.x, log.y, digits=50)
figure, panels = plt.subplots(1, 2, figsize=(7, 2.6), sharey=True, layout="constrained")
with steps.precision.active():
    for axes, title, matrix in zip(panels, ("Hankel matrix", "M"), (steps.hankel, steps.M)):
        values = steps.precision.singular_values(matrix)
        axes.semilogy(np.arange(len(values)) + 1, values / values[0], ".")
        axes.axhline(np.finfo(float).eps, color="black", ls=":", label="float64")
        axes.set(title=title, xlabel="index")
panels[0].set_ylabel("singular value / largest")
panels[0].legend()
plt.show()

# %% [markdown]
# ## Both the data and the arithmetic need the digits
# More digits in the arithmetic cannot restore those that the gradients never had.


# %%
def worst_error(model):
    return np.abs(model.predict([150])[0] / oracle.parameters(150)[-1].astype(float) - 1).max()


print(f"float64 throughout:       {worst_error(identify_unchecked(cost, x, y)):.0e}")
print(f"float64 data, 50 digits:  {worst_error(identify_unchecked(cost, x, y, 50)):.0e}")
print(f"50 digits throughout:     {worst_error(identify_unchecked(cost, log.x, log.y, 50)):.0e}")

# %% [markdown]
# `identify` does not return such a model.

# %%
try:
    identify(cost, x, y, method="paper")
except NotIdentifiable as error:
    print(error)

# %% [markdown]
# ## Not the paper's: fewer unknowns instead of more digits
# The paper estimates all p² + p numbers. Our estimator finds that most of them are zero, and the
# rest are well determined in float64.

# %%
model = identify(cost, x, y)
print(model.summary())
print(f"worst error: {worst_error(model):.0e}")

"""Take the feeder's grid and its load and solar profiles from SimBench, through pandapower.

Credit: SimBench's data are under the Open Database License 1.0, and pandapower under a BSD licence.
"""

from dataclasses import asdict
from typing import Any

import numpy as np

from driftopt import DriftoptError
from driftopt.arrays import Array
from files import run
from plants.models import require, write_model
from problems.feeder import REACTIVE_SHARE, Grid

_CODE = "1-LV-rural1--2-sw"
# Each seed gets two days in a row that are among the year's sunniest. Day 0 is 1 January.
# Other sunny days guided the tracker's design: 121, 132, 137, 144, 172, 206 and 224.
_FIRST_DAYS = (141, 146, 164, 204, 226)
_DAY = 96  # quarter-hours
_TOLERANCE = 1e-7  # per unit


def main(output: str) -> None:
    require("pandapower", "simbench")
    import simbench

    net = simbench.get_simbench_net(_CODE)
    profiles = simbench.get_absolute_values(net, profiles_instead_of_study_cases=True)
    net.storage["in_service"] = False  # so that only the inverters hold the voltage down
    buses = net.bus.index.difference(net.ext_grid.bus)
    at_inverters, at_loads = (
        np.equal.outer(each.bus.values, buses.values) for each in (net.sgen, net.load)
    )
    loads = profiles["load", "p_mw"].values + 1j * profiles["load", "q_mvar"].values
    solar = profiles["sgen", "p_mw"].values
    injected = (solar @ at_inverters - loads @ at_loads) / net.sn_mva
    ratings = net.sgen.sn_mva.values[:, None] * at_inverters / net.sn_mva
    grid = Grid(*_network(net, buses), ratings=ratings)

    # Our power flow must be pandapower's, at the year's greatest export and with every x different.
    peak, x = injected.real.sum(axis=1).argmax(), np.linspace(-1, 1, len(ratings))
    net.load["p_mw"], net.load["q_mvar"] = loads[peak].real, loads[peak].imag
    net.sgen["p_mw"], net.sgen["q_mvar"] = solar[peak], REACTIVE_SHARE * x * net.sgen.sn_mva
    _solve(net)
    error = np.abs(grid.voltages(x, injected[peak]) - net.res_bus.vm_pu[buses].values).max()
    print(f"The voltages are within {error:.1e} of pandapower's.")
    if not error < _TOLERANCE:
        raise DriftoptError("The power flow is not pandapower's. Use the versions that are pinned.")

    days = np.array([injected[_DAY * day : _DAY * (day + 2) + 1] for day in _FIRST_DAYS])
    write_model(output, asdict(grid) | {"injected": days})


def _solve(net: Any) -> None:
    import pandapower

    pandapower.runpp(net, numba=False, tolerance_mva=1e-10)


def _network(net: Any, buses: Any) -> tuple[Array, Array]:
    """The impedance matrix of these buses, and their voltages without load."""
    _solve(net)
    # pandapower keeps its admittance matrix, and the buses' places in it, only in these two fields.
    solved, places = net._ppc["internal"], net._pd2ppc_lookups["bus"]
    own, slack = places[buses], places[net.ext_grid.bus]
    admittance = solved["Ybus"].toarray()
    impedance = np.linalg.inv(admittance[np.ix_(own, own)])
    return impedance, -impedance @ admittance[np.ix_(own, slack)] @ solved["V"][slack]


if __name__ == "__main__":
    run(main)

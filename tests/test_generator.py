import sys
from importlib import import_module

import numpy as np
import pandas as pd
import pytest
from gest_api.vocs import VOCS, ContinuousVariable

from driftopt import Cost, FitWarning, Tracker
from driftopt.generator import TrackingGenerator
from support import code_blocks

RIG = {
    "variables": {"QUAD:01": [-2e3, 2e3], "phase": [0.0, 0.4]},
    "objectives": {"signal": "MAXIMIZE"},
    "constants": {"gain": 3.0},
}
RANGES = np.array([4e3, 0.4])


def best(step):
    return np.array([800 * np.sin(step / 60), 0.1 + step / 3000])


def signal(point, step):
    miss = (np.array([point["QUAD:01"], point["phase"]]) - best(step)) / RANGES
    return point["gain"] * (1 - miss @ miss)


def test_libensemble_drives_it_to_a_moving_maximum(tmp_path, monkeypatch):
    from libensemble import Ensemble
    from libensemble.alloc_funcs.start_only_persistent import only_persistent_gens
    from libensemble.specs import AllocSpecs, ExitCriteria, GenSpecs, LibeSpecs, SimSpecs

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", ["test"])
    vocs, clock = VOCS(**RIG), iter(range(1000))

    def simulate(point):
        return {"signal": signal(point, next(clock))}

    generator = TrackingGenerator(vocs)
    ensemble = Ensemble(
        libE_specs=LibeSpecs(nworkers=1, gen_on_manager=True, comms="threads"),
        sim_specs=SimSpecs(simulator=simulate, vocs=vocs),
        gen_specs=GenSpecs(generator=generator, vocs=vocs, initial_batch_size=1, batch_size=1),
        alloc_specs=AllocSpecs(alloc_f=only_persistent_gens),
        exit_criteria=ExitCriteria(sim_max=200),
    )
    history, _, flag = ensemble.run()
    assert flag == 0 and generator.tracker.steps >= 199 and np.all(history["gain"] == 3)
    path, alone = np.column_stack([history["QUAD:01"], history["phase"]]), TrackingGenerator(vocs)
    for step in range(50):
        (point,) = alone.suggest()
        assert path[step].tolist() == [point["QUAD:01"], point["phase"]]
        alone.ingest([point | {"signal": signal(point, step)}])
    misses = np.abs(path[:200] - best(np.arange(200)).T) / RANGES
    assert misses[100:].max() < 0.05  # standing still misses by up to 0.2


@pytest.mark.parametrize("tool", ["libensemble", "xopt", "optimas"])
def test_the_manuals_recipe_follows_the_optimum_through_failures(tool, tmp_path, monkeypatch):
    pytest.importorskip(tool)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", ["test"])
    blocks, names = [text for *_, text in code_blocks("docs/usage.md")], {"np": np}
    for words, until in (
        ("def power", "tracker = Tracker"),
        ("vocs = VOCS", "generator = "),
        ("def evaluate", None),
        (f"from {tool}", None),
    ):
        (block,) = (text for text in blocks if words in text)
        exec(block.split(until)[0] if until else block, names)
    assert names["tracker"].steps >= 149
    # The optimum has moved by 0.66 since the start, and by 0.83 in the last 50 steps.
    assert np.linalg.norm(names["tracker"].best - names["best"][150]) < 0.2


def test_it_is_the_tracker_under_the_vocss_names():
    variables = {"b": ContinuousVariable(domain=[0, 1], default_value=0.2), "a": [-10, 30]}
    vocs, cost = VOCS(variables=variables, objectives={"f": "MINIMIZE"}), Cost.quadratic(["a", "b"])
    generator = TrackingGenerator(vocs, cost=cost, seed=3, max_step={"b": 0.05})
    settings = {"measures": "value", "max_step": [40, 0.05]}
    tracker = Tracker(cost, [10, 0.2], [(-10, 30), (0, 1)], [4, 0.1], 3, **settings)
    old = [{"b": 0.1 * k, "a": k * k, "f": None if k == 2 else k, "note": "old"} for k in range(4)]
    generator.ingest(old)
    for result in old:
        tracker.tell(np.nan if result["f"] is None else result["f"], x=[result["a"], result["b"]])
    for _ in range(10):
        x = tracker.ask()
        assert generator.suggest() == generator.suggest(1) == [{"a": x[0], "b": x[1]}]
        generator.ingest([{"a": x[0], "b": x[1], "f": x @ x}])
        tracker.tell(x @ x, x=x)


@pytest.mark.parametrize(
    ("change", "name"),
    [
        ({"variables": {"mode": {1, 2}}}, "'mode' is discrete"),
        ({"variables": {"air": "CONTEXTUAL"}}, "'air' is contextual"),
        ({"variables": {"k": ContinuousVariable(domain=[0, 9], dtype=int)}}, "'k' has dtype"),
        ({"variables": {"v": ContinuousVariable(domain=[0, 9], dtype=(float, 3))}}, "'v' has"),
        ({"variables": {}}, "no variables"),
        ({"objectives": {"f": "EXPLORE"}}, "'f' has no direction"),
        ({"objectives": {"f": "MINIMIZE", "g": "MINIMIZE"}}, "'f', 'g'"),
    ],
)
def test_what_it_cannot_honour_is_named(change, name):
    with pytest.raises(ValueError, match=name):
        TrackingGenerator(VOCS(**RIG | change))


def driven(generator, steps, more=lambda point: {}):
    points = []
    for step in steps:
        (point,) = generator.suggest()
        generator.ingest([point | {"signal": signal(point, step)} | more(point)])
        points.append([point["QUAD:01"], point["phase"]])
    return np.array(points)


@pytest.mark.parametrize("kind", [["LESS_THAN", 2], ["GREATER_THAN", -2], ["BOUNDS", -9, 2]])
def test_it_keeps_the_vocss_constraints(kind):
    sign, vocs = np.sign(kind[-1]), VOCS(**RIG, constraints={"heat": kind})
    for seed in range(3):
        generator = TrackingGenerator(vocs, seed=seed)
        path = driven(generator, range(130), lambda point: {"heat": sign * point["QUAD:01"] / 100})
        late = path[60:, 0]  # the limit is at 200, and the free optimum beyond 650
        assert late.max() < 205 and np.median(late) > 180


def test_a_loaded_tracker_gets_the_vocss_limits_by_name():
    first = TrackingGenerator(VOCS(**RIG))
    driven(first, range(60))
    variables = {"phase": [0.0, 0.4], "QUAD:01": [-2e3, 100.0]}
    second = TrackingGenerator(VOCS(**RIG | {"variables": variables}))
    second.tracker = Tracker.from_json(first.tracker.to_json())
    path = driven(second, range(60, 120))
    assert second.tracker.steps == 120 and np.all((path[:, 0] <= 100) & (path[:, 0] > -400))
    assert abs(np.median(path[:, 1]) - best(90)[1]) < 0.02


def test_a_tracker_that_does_not_fit_the_vocs_is_refused():
    generator, box = TrackingGenerator(VOCS(**RIG)), list(RIG["variables"].values())
    fitting = {"cost": Cost.quadratic(2), "x0": [0, 0], "bounds": box}
    fitting |= {"measures": "value", "maximize": True}
    for change, words in (
        ({"measures": "gradient"}, "measures gradients"),
        ({"maximize": False}, "maximize=False"),
        ({"bounds": box[::-1]}, "tracker.labels"),
        ({"output_bounds": {"heat": (0, 1)}}, "no constraints of the VOCS"),
    ):
        with pytest.raises(ValueError, match=words):
            generator.tracker = Tracker(**fitting | change)
    generator.tracker = Tracker(**fitting)  # as an earlier release saved it, without labels
    assert generator.tracker.labels == ["QUAD:01", "phase"]


def test_a_bad_call_changes_nothing():
    with pytest.raises(ValueError, match="bounds follows from the VOCS"):
        TrackingGenerator(VOCS(**RIG), bounds=None)
    generator = TrackingGenerator(VOCS(**RIG))
    good, before = generator.suggest()[0] | {"signal": 1.0}, generator.tracker.to_json()
    with pytest.raises(ValueError, match="batches of 1"):
        generator.suggest(4)
    for bad in ({"signal": 1.0}, good | {"phase": np.nan}, good | {"signal": [1, 2]}):
        with pytest.raises(ValueError, match=r"results\[1\]"):
            generator.ingest([good, bad])
    assert generator.tracker.to_json() == before


@pytest.mark.parametrize(
    "failure",
    [
        {"xopt_error": True, "xopt_error_str": "Traceback"},  # as Xopt 3.2.2 gives it
        {"_id": None, "_ignored": False, "_status": "FAILED"},  # as optimas 0.10.1 does
        {"signal": 5.0, "_ignored": True},
        {"signal": None},
        {"signal": -np.inf},
    ],
)
def test_a_failed_evaluation_is_a_miss(failure):
    generator, twin = TrackingGenerator(VOCS(**RIG)), TrackingGenerator(VOCS(**RIG))
    for step in range(12):
        (point,) = generator.suggest(1)
        value = np.nan if step % 5 == 0 else signal(point, step)
        generator.ingest([point | (failure if np.isnan(value) else {"signal": value})])
        assert twin.suggest(1) == [point]
        twin.tracker.tell(value, x=[point["QUAD:01"], point["phase"]])
    assert generator.tracker.to_json() == twin.tracker.to_json()


def test_a_late_objective_is_paired_with_its_own_point():
    generator = TrackingGenerator(VOCS(**RIG), delay=2, modes=False)
    on_their_way, misses = [{}, {}], []  # the first two evaluations have no objective yet
    for step in range(200):
        (point,) = generator.suggest(1)
        on_their_way.append({"signal": signal(point, step)})
        generator.ingest([point | on_their_way.pop(0)])
        misses.append(np.abs(generator.tracker.best - best(step)) / RANGES)
    assert generator.tracker.delay == 2 and not generator.tracker.doubts
    assert np.max(misses[100:]) < 0.05  # standing still misses by up to 0.2


def test_a_misspelt_objective_is_named():
    generator = TrackingGenerator(VOCS(**RIG))
    with pytest.warns(FitWarning) as caught:
        generator.ingest([generator.suggest()[0] | {"Signal": 1.0}] * 10)
    assert any("objective 'signal'" in str(each.message) for each in caught)


def test_a_frame_of_earlier_results_is_ingested():
    rows = [{"QUAD:01": 10.0 * k, "phase": 0.1, "signal": k or None} for k in range(4)]
    generator, twin = TrackingGenerator(VOCS(**RIG)), TrackingGenerator(VOCS(**RIG))
    generator.add_data(pd.DataFrame(rows))
    twin.ingest(rows)
    assert generator.tracker.steps == 4 and generator.suggest() == twin.suggest()


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "gest_api", None)
    monkeypatch.delitem(sys.modules, "driftopt.generator")
    with pytest.raises(ImportError, match=r"pip install 'driftopt\[gest\]'"):
        import_module("driftopt.generator")

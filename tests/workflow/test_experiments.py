import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize

from baselines import METHODS, Method, Run
from driftopt import DriftoptError
from experiment import find_experiments, load_experiment, load_study, shipped
from experiments import plot_sweep, run_share
from files import column, matching, read_csv, write_csv
from runs.online import check_methods
from runs.trial import Trial
from schema.dynamics import rows_of
from spread import quartiles

TEXT = shipped("quadratic").read_text(encoding="utf-8")
# f = x² + z₁(t)·x, so x* = −z₁/2 = 2·0.9ᵗ.
DECAY = {
    "variables": "[x]",
    "features": "[x, x^2]",
    "A": "{poles: [0.9, 1]}",
    "z0": "[-4, 1]",
    "x0": "[0]",
    "probes": "random",
    "collect_until": 11,
    "track_until": 20,
    "methods": "[gradient_descent, modal]",
}


@pytest.fixture
def decay(tmp_path):
    """Write the file above with other keys, and give its path."""

    def write(**keys):
        lines = (f"{key}: {value}\n" for key, value in (DECAY | keys).items())
        (tmp_path / "mine.yaml").write_text("".join(lines), encoding="utf-8")
        return tmp_path / "mine.yaml"

    return write


def summary(path):
    study = load_study(path)
    parts = [path.with_name(f"{job}.csv") for job in range(study.jobs())]
    for job, part in enumerate(parts):
        run_share.main(path, job, len(parts), study.first.seeds, part)
    return read_csv(*parts)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_as_people_save_it(tmp_path, encoding):
    typed = (TEXT.replace("**", "^").replace("0.98,", "98e-2,") + "noise: 1e-3\n").replace(
        "\n", "\r\n"
    )
    (tmp_path / "mine.yaml").write_bytes(typed.encode(encoding))
    found, clean = load_experiment(tmp_path / "mine.yaml"), load_experiment(shipped("quadratic"))
    assert found.noise == 0.001 and found.A == clean.A
    assert np.array_equal(found.cost.output_matrix([2, 3]), clean.cost.output_matrix([2, 3]))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("hold_until", "hold_untill", "unknown key 'hold_untill'. Did you mean 'hold_until'"),
        ("hold_until: 8", "", "'hold_until': it is missing"),
        ("hold_until: 8", "hold_until: 8\nhold_until: 9", "'hold_until' is given twice"),
        ("hold_until: 8", "hold_until: 80", "'hold_until': it must not exceed"),
        ("  - [-1, 0, 0, 0, 0]\n", "", "'A': give 5 rows of 5"),
        ("1047, ", "", "'z0': it has 4 numbers"),
        ("1047", "inf", r"'z0'\[2\]"),
        ("x2**2]", "x3**2]", "'features'.*unknown name 'x3'"),
        ("x2**2]", "'__import__(1)']", "'features'.*not allowed"),
        ("0.95", "1e3", "'A': z overflows"),
        (
            "track_until: 150",
            "track_until: 150\nlog: log.csv",
            "'A': it is for experiments without",
        ),
        ("track_until: 150", "track_until: 150\nformat_version: 2", "'format_version'.*Upgrade"),
        ("[x1, x2]", "[x1, x2", "not valid YAML"),
    ],
)
def test_a_mistake_names_the_file_and_the_key(tmp_path, old, new, message):
    (tmp_path / "mine.yaml").write_text(TEXT.replace(old, new), encoding="utf-8")
    with pytest.raises(DriftoptError, match=f"mine.yaml: .*{message}"):
        load_experiment(tmp_path / "mine.yaml")


def test_a_measured_log_may_have_a_row_for_each_channel(tmp_path):
    rows = (f"{t},x,{t % 3},{t % 3}\n{t},y1,0,{t * t}\n" for t in range(8))
    (tmp_path / "log.csv").write_text("t,tag,raw,scaled\n" + "".join(rows))
    keys = "variables: [x]\nfeatures: [x, x^2]\nlog: log.csv\nlong: [tag, scaled]\n"
    (tmp_path / "mine.yaml").write_text(keys + "layout: events")
    log = load_experiment(tmp_path / "mine.yaml").measured()
    assert np.array_equal(np.hstack([log.x, log.y]), [[t % 3, t * t] for t in range(8)])
    (tmp_path / "mine.yaml").write_text(keys + "layout: tall")
    with pytest.raises(DriftoptError, match=r"mine.yaml: .*layout.*tall"):
        load_experiment(tmp_path / "mine.yaml")


def test_a_name_that_cannot_be_a_folder_is_refused(tmp_path):
    (tmp_path / "{a}.yaml").touch()
    with pytest.raises(DriftoptError, match="Rename the file"):
        find_experiments(tmp_path)


def test_text_in_a_table_cannot_become_a_formula(tmp_path):
    write_csv(tmp_path / "table.csv", [{"a": "=1+1", "b": "-1.5", "c": float("nan")}])
    assert read_csv(tmp_path / "table.csv") == [{"a": "'=1+1", "b": -1.5, "c": None}]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"constraints": "[]"}, "unknown key 'constraints'. Limits on x are written as `bounds`"),
        ({"tolerance": 1}, "unknown key 'tolerance'. Delete it"),
        ({"vary": "{nosie: [1]}"}, "'vary': unknown key 'nosie'. Did you mean 'noise'"),
        ({"vary": "{noise: [0, -1]}"}, "'noise'.*`vary` has noise = -1"),
        ({"vary": "{noise: [0.1, 1e-1]}"}, "'vary': a value is given twice"),
        ({"vary": "{noise: []}"}, "'vary': give a list"),
        ({"vary": "{methods: [[modal]]}"}, "'vary': 'methods' is for the whole file"),
        ({"vary": "{hold_until: [1, 2]}"}, "'vary': 'hold_until' has no effect"),
        ({"vary": "{probes: [random, paper]}"}, "'hold_until': it is missing.*probes = paper"),
        ({"measures": "value", "probes": "paper"}, "'probes': the paper's probes follow"),
        ({"measures": "value", "methods": "[paper]"}, "'methods': none of them can run"),
        ({"methods": "[modal, traker]"}, "'methods': 'traker'.*Did you mean 'tracker'"),
        ({"methods": "[]"}, "'methods': name each method once"),
        ({"bounds": "[[1, -1]]"}, "'bounds'.*holds no point"),
        ({"bounds": "[[nan, 1]]"}, "'bounds'"),
        ({"bounds": "[[0, 1], [0, 1]]"}, "'bounds'.*Give 1 "),
        ({"bounds": "[[1, 2]]"}, "'x0': it is outside"),
        ({"process_noise": "[1, 2, 3]"}, "'process_noise': give one number, or one per feature"),
        ({"probe_radius": 0}, "'probe_radius'"),
        ({"delay": -1}, "'delay'.*greater than or equal to 0"),
        ({"delay": 1.5}, "'delay'.*integer"),
        ({"delay": 10**6}, "'delay'.*less than or equal to 100"),
        ({"delay": 20, "methods": "[tracker]"}, "'delay': it must be less than track_until"),
        ({"vary": "{delay: [0, 1]}"}, "'delay': modal would fit a log.*List only"),
        ({"delay": 1, "methods": "[tracker, taylor]"}, "'delay': taylor cannot take late"),
        ({"seeds": 0}, "'seeds'"),
        ({"score_from": 21}, "'score_from'"),
        ({"A": "{poles: [1j, 1]}"}, "'A': give 2 rows.*it has 3"),
        ({"A": "{poles: [one, 1]}"}, "'A': 'one' is not a pole"),
        ({"A": "{poles: [nan, 1]}"}, "'A'"),
        ({"A": "{blocks: [[1, 2]]}"}, "'A': the block .* is not a number or a square"),
        ({"A": "{pols: [1, 1]}"}, "'A': give its rows, or one list"),
    ],
)
def test_keys_that_make_no_sense_together_are_refused(decay, keys, message):
    path = decay(**keys)
    with pytest.raises(DriftoptError, match=f"mine.yaml: .*{message}"):
        check_methods(path, [each for _, each in load_study(path).combinations])


@pytest.mark.parametrize(
    "A",
    [
        "{poles: [1j, 0.98, 0.95, 0.981]}",
        "{poles: [i, -i, 0.98, 0.95, 0.981]}",
        "{poles: [{period: 4}, 0.98, 0.95, {radius: 0.981, angle: 0}]}",
        "{blocks: [[[0, 1], [-1, 0]], 0.98, [0.95], [[0.981]]]}",
    ],
)
def test_blocks_and_poles_give_the_papers_matrix(tmp_path, A):
    (tmp_path / "mine.yaml").write_text(
        f"{TEXT[: TEXT.index('A:')]}A: {A}\n{TEXT[TEXT.index('z0:') :]}", encoding="utf-8"
    )
    found, printed = load_experiment(tmp_path / "mine.yaml"), load_experiment(shipped("quadratic"))
    assert np.allclose(found.A, printed.A, rtol=0, atol=1e-15)


@given(st.lists(st.tuples(st.integers(-9, 9), st.integers(0, 9)), min_size=1, max_size=4))
def test_the_poles_are_the_eigenvalues(parts):
    poles = [complex(*each) / 10 for each in parts]
    A = rows_of({"poles": [str(pole) for pole in poles]})
    assert np.allclose(np.poly(A), np.poly(poles + [p.conjugate() for p in poles if p.imag]))


def test_the_jobs_run_each_combination_and_seed_once_and_score_as_by_hand(decay):
    path = decay(seed=5, seeds=3, vary="{step_size: [0.1, 0.5], noise: [0, 1e-3]}")
    rows = summary(path)
    assert load_study(path).jobs() > 1
    assert list(rows[0])[:6] == ["method", "seed", "step_size", "noise", "tracking_error", "regret"]
    assert len({tuple(row.values())[:4] for row in rows}) == len(rows) == 2 * 3 * 4
    assert {row["seed"] for row in rows} == {5, 6, 7}

    # With a step of 1/2, descent lands on the last step's minimiser.
    (descent,) = matching(rows, method="gradient_descent", step_size=0.5, noise=0, seed=5)
    optimum = 2 * 0.9 ** np.arange(21)
    assert descent["tracking_error"] == pytest.approx(1 / 0.9 - 1)
    assert descent["regret"] == pytest.approx(np.sum(np.diff(optimum, prepend=0) ** 2))
    assert column(matching(rows, method="modal", noise=0), "tracking_error").max() < 1e-9
    noisy = column(matching(rows, method="modal", noise=1e-3, step_size=0.1), "tracking_error")
    assert len({*noisy}) == 3 and 1e-6 < noisy.min() < noisy.max() < 0.05


def test_with_a_delay_descent_follows_late_gradients(decay):
    trial = Trial(load_experiment(decay(delay=2, step_size=0.1, methods="[gradient_descent]")))
    x = [0.0]
    for t in range(20):
        read = max(t - 2, 0)
        x.append(x[t] - 0.1 * (2 * x[read] - 4 * 0.9**read))
    assert np.allclose(trial.outcome("gradient_descent").path[:, 0], x)


def test_with_a_delay_the_tracker_is_told_and_beats_descent(decay):
    keys = {"A": "{poles: [{period: 60}, 1]}", "features": "[x, 2*x, x^2]", "z0": "[1, 0, 1]"}
    keys |= {"track_until": 200, "score_from": 100, "noise": 1e-4}
    descent, tracker = summary(decay(**keys, delay=3, methods="[tuned_gradient_descent, tracker]"))
    assert tracker["rms_distance"] < descent["rms_distance"] / 10


def test_a_seeker_is_tuned_on_a_cost_without_curvature(decay):
    keys = {"features": "[x]", "A": "[[1]]", "z0": "[1]", "bounds": "[-1, 1]", "track_until": 60}
    (row,) = summary(decay(**keys, measures="value", methods="[extremum_seeking]"))
    assert row["rms_distance"] < 0.5


def test_every_method_keeps_to_the_bounds_and_the_optimum_is_scipys():
    e = load_experiment(shipped("box_constraints")).model_copy(update={"track_until": 60})
    trial = Trial(e)
    for method in ("gradient_descent", "modal", "tracker", "pi"):
        assert np.abs(trial.outcome(method).path[:, 0]).max() <= 0.8, method
    assert np.abs(trial.optimum[:, 0]).max() == 0.8
    for z, x in zip(trial.z[::6], trial.optimum[::6]):
        found = minimize(e.cost.value, e.x0, (z,), jac=e.cost.gradient, bounds=e.bounds, tol=1e-14)
        assert np.allclose(x, found.x, atol=1e-6)


def test_the_papers_probes_and_method_keep_to_the_bounds(decay):
    keys = {"probes": "paper", "hold_until": 4, "step_size": 0.05, "methods": "[paper]"}
    trial = Trial(load_experiment(decay(**keys, x0="[0.1]", bounds="[-.inf, 0.5]")))
    outcome = trial.outcome("paper")
    assert not outcome.reason
    path = outcome.path
    assert path.max() == 0.5
    assert np.allclose(path[12:, 0], np.minimum(2 * 0.9 ** np.arange(12, 21), 0.5))


def test_random_probes_fill_their_radius(decay):
    e = load_experiment(decay(probe_radius=0.5, collect_until=400, track_until=401))
    x = e.collect(e.oracle()).x
    assert 0.49 < np.abs(x).max() <= 0.5 and x.std() == pytest.approx(0.5 / 3**0.5, rel=0.1)


def test_process_noise_has_its_size_in_each_parameter(decay):
    e = load_experiment(decay(process_noise="[0.1, 0]", track_until=2000))
    z = e.oracle().parameters(2000)
    assert np.std(z[1:] - z[:-1] @ np.transpose(e.A), axis=0) == pytest.approx([0.1, 0], rel=0.1)
    assert np.allclose(e.oracle(50).parameters(20).astype(float), z[:21])


def test_from_values_a_method_that_needs_gradients_says_so(decay):
    rows = summary(decay(measures="value", collect_until=17, methods="[paper, pi, modal]"))
    assert ["needs the gradient" in (row["reason"] or "") for row in rows] == [True, True, False]
    assert rows[0]["tracking_error"] is None and rows[2]["tracking_error"] < 1e-8


def test_a_users_baseline_runs_and_may_not_leave_the_bounds(decay, monkeypatch):
    still = Method("still", "", "0", lambda problem: Run(np.ones((len(problem.z), 1)), ""))
    monkeypatch.setitem(METHODS, "still", still)
    free, bounded = summary(decay(methods="[still]", vary="{bounds: [null, [[-1, 0.5]]]}"))
    assert free["regret"] == pytest.approx(np.sum((1 - 2 * 0.9 ** np.arange(21)) ** 2))
    assert bounded["bounds"] == "[[-1, 0.5]]" and "within the bounds" in bounded["reason"]


def test_a_failed_run_counts_against_its_method():
    rows = [{"tracking_error": error} for error in (1.0, None, None)]
    assert quartiles(rows)["median"] == np.inf


def test_a_sweep_over_text_is_drawn_as_text(tmp_path):
    scores = {"tracking_error": None, "regret": None, "reason": "refused"}
    rows = [{"method": "$a^$", "seed": 0, "x0": text, **scores} for text in ("$^$", "[1]")]
    write_csv(tmp_path / "summary.csv", rows)
    plot_sweep.main(tmp_path / "summary.csv", tmp_path / "figure.png")
    assert (tmp_path / "figure.png").stat().st_size > 10_000


@pytest.mark.parametrize("method", sorted({*METHODS} - {"paper", "tracker"}))
def test_every_baseline_runs_from_a_file(decay, method):
    name = method.replace("gradient", "tuned_gradient")
    (row,) = summary(decay(methods=f"[{name}]", measures=METHODS[method].measures))
    assert row["reason"] is None and row["rms_distance"] < 1


def test_the_tracker_follows_from_values_with_a_radius_for_each_variable():
    keys = {"noise": 1e-3, "probe_radius": [0.5, 0.4], "track_until": 150}
    trial = Trial(load_experiment(shipped("values_only")).model_copy(update=keys))
    moved = trial.row("tracker", trial.outcome("tracker"), {})
    assert moved["tracking_error"] < 0.5  # standing still at 0 scores 1

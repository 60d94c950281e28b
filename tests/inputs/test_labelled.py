"""Arrays from Python with named axes or a mask, and NumPy's seeds."""

import numpy as np
import pytest
import xarray

import simulator
from simulator.arrays import checked
from simulator.errors import InputError, RunError
from tests.support import datasets, gaussian, small

H = gaussian(4, 4, 4, 4)  # no shape gives a wrong order away
NAMED = xarray.DataArray(H, dims=["drop", "interval", "antenna", "user"])
MASKED = np.ma.masked_array(H, np.arange(H.size).reshape(H.shape) == 6)
ARRAYS = {"log": {"arrays": True}, "schemes": {"mrt": {"type": "mrt", "select": 2}}}


@pytest.mark.parametrize("names", [{}, {"antenna": "Ant", "user": "UEs"}])
def test_a_dataarrays_axes_go_by_their_names(names):
    turned = NAMED.transpose("user", "drop", "antenna", "interval").rename(names)
    noise = np.arange(1.0, 17).reshape(4, 4)  # by user and drop
    named_noise = xarray.DataArray(noise, dims=["user", "drop"])
    V = simulator.precode(turned, "rzf", noise=named_noise)
    np.testing.assert_array_equal(V, simulator.precode(H, "rzf", noise=noise.T[:, None]))
    power = np.abs(H.mT @ V) ** 2
    signal = np.diagonal(power, axis1=-2, axis2=-1)
    sinr = signal / (power.sum(axis=-1) - signal + noise.T[:, None])
    for precoder in (V, NAMED.copy(data=V).T):
        np.testing.assert_allclose(simulator.evaluate(turned, precoder, named_noise).sinr, sinr)


@pytest.mark.parametrize("dims", [("user", "element"), ("x", "antenna"), ("time", "y")])
def test_names_that_contradict_the_order_are_refused(dims):
    with pytest.raises(InputError, match=r"H\.rename"):
        simulator.precode(xarray.DataArray(H[0, 0], dims=dims), "mrt")


@pytest.mark.parametrize("dims", [None, ("element", "user"), ("bs", "rx")])
def test_other_names_leave_the_order_as_it_is(dims):
    V = simulator.precode(xarray.DataArray(H[0, 0], dims=dims), "mrt")
    np.testing.assert_array_equal(V, simulator.precode(H[0, 0], "mrt"))


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: simulator.precode(MASKED, "mrt"), r"H\[0, 0, 1, 2\] is masked"),
        (lambda: simulator.evaluate(H, list(MASKED)), r"V\[0, 0, 1, 2\] is masked"),
        (lambda: simulator.precode(H, "mrt", gain=abs(MASKED[0, 0, 1])), r"gain\[2\] is masked"),
    ],
)
def test_a_masked_entry_is_refused_with_its_place(call, words):
    with pytest.raises(InputError, match=words):
        call()


def test_a_mask_that_hides_nothing_is_no_fault():
    V = simulator.precode(np.ma.masked_invalid(H), "mrt")
    np.testing.assert_array_equal(V, simulator.precode(H, "mrt"))


def test_a_users_class_may_not_return_masked_entries():
    with pytest.raises(RunError, match="masked"):
        checked("the draw", MASKED, H.shape, complex)


def test_a_run_takes_masked_entries_as_missing_values(run):
    with pytest.raises(InputError, match=r'channel\[0, 0, 1, 2\].*channel.missing = "zero"'):
        run(ARRAYS, channel=MASKED)
    with pytest.warns(UserWarning, match="1 of the channel file's 256"):
        log = run(ARRAYS | {"channel": {"missing": "zero"}}, channel=MASKED)
    np.testing.assert_allclose(datasets(log)["channel"], MASKED.filled(0), rtol=1e-6)
    assert MASKED.data[0, 0, 1, 2] == gaussian(4, 4, 4, 4)[0, 0, 1, 2]


@pytest.mark.parametrize("order", [(0, 1, 3, 2), (1, 0, 2, 3)])
def test_a_run_refuses_axes_that_contradict_the_arrays_names(run, order):
    turned = NAMED.transpose(*(NAMED.dims[axis] for axis in order)).rename(user="ue")
    with pytest.raises(InputError, match="Remove the key"):
        run(ARRAYS | {"channel": {"axes": NAMED.dims}}, channel=turned)
    np.testing.assert_allclose(datasets(run(ARRAYS, channel=turned))["channel"], H, rtol=1e-6)


def test_a_step_takes_a_named_precoder_and_refuses_a_masked_one():
    V = gaussian(8, 6) * [1, 0, 0, 1, 0, 0] / 10
    with simulator.Simulation(small(schemes=ARRAYS["schemes"])) as sim:
        with pytest.raises(RunError, match="masked"):
            sim.apply(np.ma.masked_equal(V, V[0, 0]))
        outcome = sim.apply(xarray.DataArray(V.T, dims=["user", "antenna"]))
    np.testing.assert_allclose(outcome.power, np.sum(np.abs(V) ** 2, axis=0))


def chosen(seed):
    V = simulator.precode(gaussian(5, 2, 30), "mrt", select=2, selection="random", seed=seed)
    return V.any(axis=1).tobytes()


@pytest.mark.parametrize(
    "make",
    [np.random.default_rng, np.random.PCG64, np.random.SeedSequence, np.random.RandomState],
)
def test_each_of_numpys_seeds_decides_the_choice(make):
    choices = [chosen(make(n)) for n in (1, 2, 3, 1)]
    assert len(set(choices)) == 3 and choices[0] == choices[3]


def test_a_generator_moves_on_and_a_number_stays():
    rng = np.random.default_rng(0)
    assert chosen(rng) != chosen(rng) and chosen(None) != chosen(None)
    assert chosen(7) == chosen(np.int64(7)) != chosen([7, 1])
    with pytest.raises(InputError, match="seed = "):
        chosen(object())

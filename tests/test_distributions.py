import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

from procure.uncertainty.discretisation import conditional_means, mean_preserving
from procure.uncertainty.distributions import Demand

REFERENCE = {
    "gamma": stats.gamma(4, scale=2.5),
    "normal": stats.norm(10, 5),
    "lognormal": stats.lognorm(np.sqrt(np.log(1.25)), scale=10 / np.sqrt(1.25)),
    "uniform": stats.uniform(10 - np.sqrt(75), np.sqrt(300)),
}


@pytest.mark.parametrize("family", REFERENCE)
@pytest.mark.parametrize("rounding", [None, "nearest", "down", "up"])
def test_a_demand_law_agrees_with_a_fine_sample(family, rounding):
    sample = np.maximum(REFERENCE[family].ppf((np.arange(400_000) + 0.5) / 400_000), 0)
    sample = {None: np.asarray, "nearest": np.round, "down": np.floor, "up": np.ceil}[rounding](sample)
    law, points = Demand(distribution=family, mean=10, sd=5, rounding=rounding).law, np.array([-2.5, 0, 3, 9.7, 21])
    assert law.mean == approx(sample.mean(), abs=1e-4)
    assert law.cdf(points) == approx([np.mean(sample <= point) for point in points], abs=1e-5)
    assert law.loss(points) == approx([np.maximum(sample - point, 0).mean() for point in points], abs=1e-4)
    assert law.quantile([0.1, 0.77]) == approx(np.quantile(sample, [0.1, 0.77]), abs=1e-3)


@given(st.floats(0.05, 5000), st.floats(0.001, 0.999))
def test_poisson(mean, fraction):
    law, counts = Demand(distribution="poisson", mean=mean).law, np.arange(7000)
    assert law.quantile(fraction) == stats.poisson.ppf(fraction, mean)
    assert law.loss(mean) == approx(np.maximum(counts - mean, 0) @ stats.poisson.pmf(counts, mean))


@given(st.sampled_from(list(REFERENCE)), st.floats(0.01, 1.5), st.floats(0.02, 0.6))
def test_discretisation_keeps_the_mean_and_the_loss(family, cv, step):
    law = Demand(distribution=family, mean=1, cv=cv).law
    mass = mean_preserving(law, step, 1e-5)
    points = step * np.arange(len(mass))
    assert (mass @ points, mass @ np.maximum(points - step, 0)) == approx((law.mean, law.loss(step)), abs=1e-7)
    values, mass = conditional_means(law, step, 4.5, edge=1.0)
    assert (mass @ values, mass @ np.maximum(values - 1, 0)) == approx((law.mean, law.loss(1.0)), abs=1e-7)

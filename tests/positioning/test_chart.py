import numpy as np
import pymap3d
import pytest

from positioning import Site
from positioning.chart import Chart
from tests.positioning.reference import gradient

ORIGINS = [Site(37.3, 127.0, 60.0), Site(89.9, 10.0, 0.0), Site(-20.0, 179.99, 3_000.0)]
FAR_M = np.array([-250e3, 120e3, 800.0])


@pytest.mark.parametrize("origin", ORIGINS)
def test_the_third_coordinate_is_height_and_the_others_come_back(origin):
    chart = Chart(origin)
    site = Site(*pymap3d.ecef2geodetic(*chart.place(FAR_M)[0]))
    assert site.height_m == pytest.approx(origin.height_m + FAR_M[2], abs=1e-3)
    np.testing.assert_allclose(chart.coordinates_m(site), FAR_M, atol=1e-3)


@pytest.mark.parametrize("origin", ORIGINS)
def test_derivatives(origin):
    chart = Chart(origin)
    differences = gradient(lambda d: chart.place(FAR_M + d)[0], 10.0)
    np.testing.assert_allclose(chart.place(FAR_M)[1].T, differences, atol=1e-8)
    np.testing.assert_allclose(chart.place(np.zeros(3))[1], origin.axes, atol=0.007)

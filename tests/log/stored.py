"""What a released log and a new run of its scenario must still share."""

import numpy as np

_OF_THE_BEAMS = ("precoder", "selected", "power", "sinr", "rate", "leakage", "secrecy_rate", "rss")


def assert_same_before_the_link(new, stored):
    for path, values in stored.items():
        found = new[path]
        if path.startswith("schemes/") and not path.endswith("offered_bits"):
            if not path.endswith(_OF_THE_BEAMS) or ("subband" in stored and "/lasso/" not in path):
                continue
            found, values = found[:, 0], values[:, 0]
        tolerance = 1e-6 * np.abs(values * 1.0).max(initial=0)
        np.testing.assert_allclose(found * 1.0, values * 1.0, atol=tolerance, err_msg=path)

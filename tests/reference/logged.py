"""One drop of a log, which the reference follows step by step."""

import numpy as np


class Logged:
    """Each step goes on from the logged value that it has just confirmed. So rounding never grows
    into another decision, and a failure names the first step that is wrong."""

    def __init__(self, data, drop):
        self.data, self.drop = data, drop
        self.seen = set()

    def given(self, name, *index):
        """A value that comes from random numbers which the reference does not replay."""
        self.seen.add(name)
        return self.data[name][(self.drop, *index)]

    def expect(self, name, index, value, rtol=1e-9, atol=0.0):
        found = self.given(name, index)
        assert np.shape(found) == np.shape(value), name
        close = np.abs(1.0 * found - value) <= atol + rtol * np.abs(1.0 * np.asarray(value))
        assert np.all(close), f"{name}[{self.drop}, {index}] is\n{found}\nand should be\n{value}"
        return found

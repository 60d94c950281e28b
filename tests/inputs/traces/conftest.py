import pytest

from simulator.study.plan import make_plan
from tests.support import small


@pytest.fixture
def read(tmp_path):
    """The packets and the warnings of a trace. None leaves the file as it is."""

    def read(text, **keys):
        if text is not None:
            (tmp_path / "t").write_bytes(text.encode() if isinstance(text, str) else text)
        traffic = {"model": "trace", "path": tmp_path / "t"} | keys
        plan = make_plan(small(traffic=traffic))
        trace = plan.points[0].inputs.traces[0]
        return list(zip(trace.time_s, trace.user, trace.bits, strict=True)), " ".join(plan.warnings)

    return read

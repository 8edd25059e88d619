"""What was solved before changes no bit of a circuit of pairs."""

import numpy as np
import pytest

import pennylane_cfqm as cfqm
from benchmarks.problems import transmons
from pennylane_cfqm._circuit.layers.pairs.remembered import _holder


@pytest.mark.parametrize("layers", ["pairs", "frame"])
def test_the_data_does_not_depend_on_earlier_circuits(layers):
    def data(*edges):
        time = (edges[0], edges[-1])
        return cfqm.CFQMEvolution(transmons(3), time, edges, scheme="MO4", layers=layers).data[0]

    _holder.cache_clear()
    alone = data(9.0, 9.501, 10.0)
    for earlier in [(9.0, 10.0), (9.0, 9.2, 9.501, 10.0), (9.0, 9.501, 9.502, 10.0)]:
        _holder.cache_clear()
        data(*earlier)
        assert np.array_equal(data(9.0, 9.501, 10.0), alone)
        assert _holder.cache_info().hits > 10

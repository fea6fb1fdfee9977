"""`gcomp bench` sets the compressors of arrays beside gcomp."""

import numpy as np
import pytest
from array_cases import of_type

from gcomp.benchmark import contenders
from gcomp.benchmark.array_trials import array_trial
from gcomp.benchmark.trial import NotComparableError


@pytest.mark.parametrize("dtype", [">f4", "i2", "?", "c8"])
def test_every_peer_restores_the_array_or_says_why_not(dtype, tmp_path):
    np.save(path := tmp_path / "a.npy", np.asfortranarray(of_type(dtype, 3, 20, 30)))
    kind, entrants = contenders.fitting(str(path))
    chosen = contenders.select(entrants, ["gcomp array fast", "blosc", "fpzip", "pcodec"])
    assert (kind, len(chosen)) == ("array", 5)
    for contender in (one for one in chosen if not contenders.lacking(one)):
        if contender.name == "fpzip" and dtype != ">f4":
            with pytest.raises(NotComparableError):
                array_trial(path, contender, 1, tmp_path)
        else:
            trial = array_trial(path, contender, 1, tmp_path)
            assert trial.is_restored(trial.decode(trial.encode())) and not trial.is_restored(b"")

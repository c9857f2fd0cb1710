"""Generated scenes, held to what needs no reference. A failing seed leaves its cases in the test's folder."""
import shutil

import pytest

from scene_checks import faults_of

BATCH = {2: 100, 3: 10}
#: Faults that are not mended, by dimension and seed. Where pec meets pmc along grid lines, a mirror changes a width by 3%.
KNOWN = {(2, 1157): ["check_a_mirror_changes_nothing: a mirror: section changes by 3.3e-02"]}


def batches(dim, count):
    return [pytest.param(dim, range(first, first + BATCH[dim]), marks=pytest.mark.study, id=f"{dim}-D from {first}")
            for first in range(0, count, BATCH[dim])]


@pytest.mark.parametrize("dim, seeds", [(2, range(10)), (3, [1]), *batches(2, 2000), *batches(3, 300)])
def test_ordinary_scenes(tmp_path, dim, seeds):
    faults = {}
    for seed in seeds:
        folder = tmp_path / str(seed)
        folder.mkdir()
        if (found := faults_of(seed, dim, folder)) != KNOWN.get((dim, seed), []):
            faults[seed] = found
        else:
            shutil.rmtree(folder)
    assert not faults

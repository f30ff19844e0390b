import pytest

from tests import mixed


@pytest.mark.parametrize("seed", range(20, 40))
def test_all_methods_fly_and_agree(seed):
    mixed.check(seed)

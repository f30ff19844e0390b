import pytest

from tests import mixed


@pytest.mark.parametrize("seed", range(20, 40))
def test_all_methods_fly_and_agree(seed):
    mixed.check(seed)


@pytest.mark.parametrize("kind", [mixed.problem_near_walls, mixed.job_problem])
@pytest.mark.parametrize("seed", range(10))
def test_exact_judges_fast_beyond_the_papers_model(kind, seed):
    mixed.check_ours(kind(seed), seed)

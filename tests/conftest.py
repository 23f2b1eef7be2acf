import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
collect_ignore = [] if os.name == "posix" else ["runs"]  # they send signals
pytest.register_assert_rewrite("support")


@pytest.fixture
def structures():
    """Entries of the Protein Data Bank, which the repository does not hold."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data" / "pdb"
    if not folder.is_dir():
        pytest.skip(f"there are no protein structures in {folder}")
    return folder

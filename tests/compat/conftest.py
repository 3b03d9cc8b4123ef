import warnings

import pytest


@pytest.fixture(autouse=True)
def quiet_oracle():
    """The official code's own warnings are not this project's to mend."""
    warnings.filterwarnings("ignore", module="pyffp")

import gc

import pytest
from pydantic import ValidationError

from loadlife.engine.model import campaign_file


def handlers():
    return {it for it in gc.get_objects() if type(it).__name__ == "ValidatorCallable"}


@pytest.mark.parametrize("schedule", [{"cron": "x"}, {"corn": "x"}, {"cron": "x", "other": 1}])
def test_a_kept_mistake_does_not_keep_pydantics_handler(schedule):
    """One that is kept can make the collector empty a class that is still in use."""
    before = handlers()
    with pytest.raises(ValidationError) as kept:
        campaign_file().model_validate({"name": "a", "schedule": schedule})
    assert kept.value.errors()
    assert handlers() <= before

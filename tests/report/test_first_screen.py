import copy

import pytest

from tests.report.reading import Page, first_screen, render_html

pytestmark = pytest.mark.xdist_group("demo")


def test_it_holds_each_life_with_its_bound_and_each_warning(demo):
    text = first_screen(render_html(demo))
    for hinge in demo["hinge"].values():
        life = hinge["forecast"]["gamma_life"]["90"]
        assert f"at least {life['machine_hours_lower'] // 10:.0f}0 h" in text
    whole = Page(render_html(demo)).text
    assert all(" ".join(warning["message"].split()) in whole for warning in demo["warnings"])


def test_an_unmet_requirement_is_named_before_any_answer(demo):
    failing = copy.deepcopy(demo)
    failing["rope"]["winch"]["verdict"] = "not-met"
    text = first_screen(render_html(failing))
    assert "are met" not in text
    assert text.index("winch") < text.index("elbow")

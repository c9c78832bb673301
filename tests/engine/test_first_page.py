from loadlife.engine.answers import Answered
from loadlife.engine.first_page import first_page
from loadlife.report.blocks import Answer, Limit
from loadlife.report.formatter import Formatter


def test_the_shortest_life_is_found_across_units():
    lives = {"hinge.slow": (2, "kh"), "hinge.quick": (500, "h"), "hinge.other": (90_000, "min")}
    tables = [
        Answered(where, [Answer(where, "Life", unit, limit=Limit("life", life, unit))], None, [])
        for where, (life, unit) in lives.items()
    ]
    assert first_page(tables, {where: {} for where in lives}, [], Formatter("en", 0.9)).limits == [
        ("Shortest life", "Hinge quick — h")
    ]

from test_layers import imported_by


def test_the_search_for_modes_knows_nothing_of_the_random_part_or_the_checks():
    inside = {name for name in imported_by("estimation/modes") if name.startswith("estimation.")}
    assert {name.split(".")[1] for name in inside} == {"modes", "linalg"}

import glob
import unicodedata

import pytest

from loadlife.campaign.origin import Origin


def decomposed(name):
    return unicodedata.normalize("NFD", name)


def found(folder, pattern):
    origin = Origin(folder / "campaign.toml", "")
    return [origin.relative(path) for path in origin.find([pattern])]


@pytest.mark.parametrize("typed", [str, decomposed])
@pytest.mark.parametrize(
    "pattern",
    ["май/рейс*.csv", "ма?/*.csv", "май", "**/РЕЙС?.csv", "*/ре[йи]с[12].csv", "../x/май/*"],
)
def test_names_match_however_their_letters_are_composed(tmp_path, write, pattern, typed):
    write("x/" + decomposed("май/рейс1.csv"), "1")
    write("x/" + decomposed("май/") + "рейс2.csv", "2")
    names = [name.removeprefix("../x/") for name in found(tmp_path / "x", typed(pattern))]
    assert names == ["май/рейс1.csv", "май/рейс2.csv"]


@pytest.mark.parametrize(
    "pattern", ["*.csv", "*/*.csv", "**/*.csv", "a/**", "a/**/1.csv", "[ab]/?.csv", "a/../b/*"]
)
def test_plain_patterns_find_what_glob_finds(tmp_path, write, pattern):
    for name in ("1.csv", "a/1.csv", "a/deep/1.csv", "a/x.txt", "b/2.csv", ".hidden/3.csv"):
        write(name, "")
    names = glob.glob(pattern, root_dir=tmp_path, recursive=True)  # noqa: PTH207
    files = {name.replace("\\", "/") for name in names if (tmp_path / name).is_file()}
    assert set(found(tmp_path, pattern)) == files

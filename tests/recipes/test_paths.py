"""A blank text or a folder, wherever a recipe or a study names a file."""

from pathlib import Path

import pytest

from metacomp import InputError, load_recipe, load_study

A_RECIPE = "it must be a recipe's name, or the path of a TOML file"
OWN = 'extends = "de"\n[problem]\nbounds = [[0, 1]]\n'
GIVEN = {"": "is empty", "  ": "is empty", "./data": "is './data', which is a folder"}


@pytest.fixture(autouse=True)
def folders(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("data").mkdir()
    Path("code.py").mkdir()


def complaint_of(read, text):
    Path("mine.toml").write_text(text)
    with pytest.raises(InputError) as caught:
        read("mine.toml")
    return str(caught.value)


@pytest.mark.parametrize("given", GIVEN)
@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ('extends = "{}"', "extends {}; " + A_RECIPE),
        ('[[stages]]\nrecipe = "{}"', "stage 1: recipe {}; " + A_RECIPE),
        ('[[islands]]\nrecipe = "{}"', "island 1: recipe {}; " + A_RECIPE),
        (OWN + 'known = "{}"', "problem.known {}; it must be the path of a CSV file"),
        (OWN + 'x0 = "{}"', "problem.x0 {}; it must be a point, or the path of a CSV file"),
    ],
)
def test_in_a_recipe(text, expected, given):
    assert complaint_of(load_recipe, text.format(given)) == "mine.toml: " + expected.format(GIVEN[given])


@pytest.mark.parametrize("given", GIVEN)
@pytest.mark.parametrize(
    ("text", "where"),
    [
        ('recipes = ["{}"]', ""),
        ('recipes = [{{ recipe = "{}" }}]', "recipe 1: "),
        ('recipes = ["de"]\nto = "{}"', "to: "),
    ],
)
def test_in_a_study(text, where, given):
    complaint = complaint_of(
        lambda file: load_study(file).run("results", jobs=1), text.format(given) + '\nproblems = ["sphere"]'
    )
    assert complaint == f"mine.toml: {where}the recipe {GIVEN[given]}; {A_RECIPE}"


@pytest.mark.parametrize(
    ("line", "key"), [('objective = ""', "objective"), ('constraints = ["data <= 0"]', "constraints")]
)
def test_a_function_without_its_file_names_the_key(line, key):
    assert f"problem.{key}: " in complaint_of(load_recipe, OWN + line)


@pytest.mark.parametrize(
    "command",
    [
        "run de --with code.py:Mine --problem sphere",
        "run de --objective code.py:loss --bounds 0:1",
        "study code.py --out results",
    ],
)
def test_a_folder_with_the_name_of_a_file(cli, command):
    ran = cli(*command.split())
    assert ran.status == 2 and "code.py is a folder; give the path of a file" in ran.err


def test_a_start_may_be_a_choice_with_the_name_of_a_folder():
    assert load_recipe({"extends": "de", "problem": {"x0": "data"}}).definition.problem["x0"] == ["data"]

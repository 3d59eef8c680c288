import json

import pandas as pd
import pytest

from abm.cli.replicate import replicate as command
from abm.errors import InputError
from abm.papers import replicate


def test_the_command_prints_both_figures_and_writes_the_comparison(tmp_path, capsys):
    command("sun", only="4", assignments=["pension_share=0.44"], out=tmp_path)
    printed = capsys.readouterr().out
    assert printed.replace(str(tmp_path), "").isascii()
    assert "pension_share = 0.44" in printed
    line = next(line for line in printed.splitlines() if "7.61" in line)
    assert line.split()[:3] == ["land_price", "longevity", "7.61"]
    assert float(line.split()[3]) == pytest.approx(5.88, abs=0.01)

    table = pd.read_csv(tmp_path / "comparison.csv")
    assert list(table) == ["source", "quantity", "case", "value", "unit", "note", "model"]
    assert set(table["source"]) == {"Table 4"}
    assert (tmp_path / "balance_lines.png").read_bytes().startswith(b"\x89PNG")
    record = json.loads((tmp_path / "replication.json").read_text())
    assert record["parameters"]["pension_share"] == 0.44


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"paper": "colman"}, "Did you mean 'coleman'"),
        ({"paper": "sun", "only": "9"}, "no table '9'.*Table 4"),
        ({"paper": "sun", "changes": {"pension": 0.3}}, "Did you mean 'pension_share'"),
        ({"paper": "sun", "changes": {"survival_after": 1.2}}, "from 0.1 to 1"),
        ({"paper": "sun", "changes": {"survival_after": "high"}}, "survival_after"),
    ],
)
def test_bad_input_is_explained_and_nothing_is_written(tmp_path, arguments, message):
    with pytest.raises(InputError, match=message):
        replicate(**arguments, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.fixture(scope="module")
def result():
    return replicate("sun", only="Table 4")


@pytest.mark.parametrize("name", ["comparison.csv", "long_run.csv", "replication.json"])
def test_a_file_of_the_users_is_never_overwritten(tmp_path, result, name):
    (tmp_path / name).write_text("mine")
    with pytest.raises(InputError, match=name):
        result.save(tmp_path)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {name: "mine"}


def test_saving_again_replaces_only_our_own_unedited_files(tmp_path, result):
    (tmp_path / "thoughts.txt").write_text("mine")
    replicate("sun", only="Appendix D", out=tmp_path)
    (tmp_path / "sensitivity.csv").write_text("edited")
    result.save(tmp_path)
    assert set(pd.read_csv(tmp_path / "comparison.csv")["source"]) == {"Table 4"}
    assert not (tmp_path / "sensitivity.png").exists()
    assert (tmp_path / "sensitivity.csv").read_text() == "edited"
    assert (tmp_path / "thoughts.txt").read_text() == "mine"


def test_a_file_is_not_a_folder(tmp_path):
    (tmp_path / "file").write_text("mine")
    with pytest.raises(InputError, match="not a folder"):
        replicate("sun", out=tmp_path / "file" / "inside")

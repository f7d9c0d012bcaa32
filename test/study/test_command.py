import argparse

import pytest

from tfg_localization.study import command


def parse(*arguments):
    parser = argparse.ArgumentParser()
    command.add_arguments(parser)
    return parser.parse_args(arguments)


def test_it_prints_the_table_beside_the_papers_and_draws_both_figures(tmp_path, capsys):
    assert command.run(parse("--runs", "2", "--out", str(tmp_path / "new"))) == 0
    table = (tmp_path / "new/table.txt").read_text(encoding="utf-8")
    assert table in capsys.readouterr().out
    assert "98.0 (90-100)" in table
    assert "Heading-free" in table
    for name in ("rmse.png", "yaw_errors.png"):
        assert (tmp_path / "new" / name).read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("runs", ["0", "many", "1e9"])
def test_a_bad_number_of_runs_is_refused_with_the_range(runs, capsys):
    with pytest.raises(SystemExit):
        parse("--runs", runs)
    assert "from 1 to 20000" in capsys.readouterr().err

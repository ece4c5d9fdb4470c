"""The manual's links, commands, setups and scripts."""

import re
import shlex
import shutil
import tomllib

import numpy as np
import pytest
import typer

import estimators
from labapp import load_setup, open_recording
from labapp.cli.app import application
from labapp.manual import manual_html, pages
from tests.conftest import ROOT


def blocks(language):
    return [
        pytest.param(block, id=f"{page.stem} {at}")
        for page in sorted((ROOT / "docs").glob("*.md"))
        for at, block in enumerate(
            re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.S | re.M)
        )
        if "entry-points" not in block
    ]


def test_every_link_in_the_manual_leads_somewhere():
    text = manual_html(pages())
    links, anchors = (set(re.findall(f'<a {key}([^"]+)', text)) for key in ('href="#', 'name="'))
    assert len(links) > 10
    assert links - anchors == set()
    assert not re.search('src="(?!data:)', text)


@pytest.mark.parametrize("block", blocks("sh"))
def test_every_command_takes_the_options_that_it_is_shown_with(block):
    for line in block.splitlines():
        program, name, *arguments = shlex.split(line, comments=True)
        command = typer.main.get_command(application(name)).commands[name]
        assert program == "labapp"
        assert not command.make_context(name, arguments).args


@pytest.mark.parametrize("block", blocks("toml"))
def test_every_piece_of_a_setup_is_valid(block):
    piece, whole = tomllib.loads(block), load_setup("case1")
    if "channels" in piece and "structure" not in piece:
        shaken = whole.changed(excitation=piece.get("excitation", {}), channels=[])
        taken = {(each["quantity"], each.get("floor")) for each in piece["channels"]}
        others = [each for each in shaken.channels if (each.quantity, each.floor) not in taken]
        piece["channels"] = [*others, *piece["channels"]]
    assert whole.changed(**{"channels": []} | piece) != whole


@pytest.mark.parametrize("block", blocks("python"))
def test_every_script_runs(block, session, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    recording = open_recording(shutil.copy(session, "test.h5"))
    acceleration, force, _ = recording.setup.split(recording.read(0, 1600))
    given = {
        "estimators": estimators,
        "structure": recording.setup.first_guess(),
        "sensors": estimators.Sensors(rate=200, input_at=3),
        "blocks": zip(np.split(acceleration, 4), np.split(force, 4), strict=True),
        "accelerations": acceleration,
        "inputs": np.column_stack([force, np.random.default_rng(0).normal(0, 1e-4, 1600)]),
    }
    exec(block, given)
    assert capsys.readouterr().out or given["STUBBORN"].name == "stubborn"

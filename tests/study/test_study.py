"""The study's folder: what it holds, and that an old one still opens."""

import csv
import json
import re
import shutil
from pathlib import Path

import pytest
from gnuradio import zakotfs
from gnuradio.zakotfs._study import paper, tables
from gnuradio.zakotfs._study.curves import PANELS
from gnuradio.zakotfs._study.study import design_study

from support.command import refusal, report

STORED = Path(__file__).parents[1] / "stored" / "study-v1.json"
FIXED = {"pulse": "gauss-sinc", "allocation": 4, "pdr": -10, "dmrs_boost": 2, "frames": 300}


@pytest.fixture(scope="module")
def small_study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    flags = [word for name, value in FIXED.items() for word in (f"--{name}", value)]
    cells = ("--cells", "4.7us:1600,1.15 µs:0.1k", "--quick", "--seed", 4, "--workers", 1)
    return folder, report("study", *cells, *flags, "--output", folder)


def test_each_cell_has_both_waveforms_and_their_ratio(small_study):
    folder, study = small_study
    assert [(c["delay_spread"], c["max_doppler"]) for c in study["cells"]] == [
        (4.7e-6, 1600),
        (1.15e-6, 100),
    ]
    for cell in study["cells"]:
        assert cell["ratio"] == cell["zak"] / cell["ofdm"]
        assert cell["zak"] == cell["results"]["best"]["se"]["zak"]["se"]
    harsh = study["cells"][0]["results"]
    assert harsh["paper"]["se"]["ratio"] > 1.5 > harsh["best"]["se"]["ratio"]
    assert json.loads((folder / "study.json").read_text())["cells"] == study["cells"]


def test_a_row_of_the_csv_file_can_be_run_again(small_study):
    folder, _ = small_study
    rows = list(csv.DictReader((folder / "cells.csv").read_text().splitlines()))
    assert len(rows) == 2 * 2 * 3 * 2
    for row in rows[::5]:
        again = zakotfs.simulate(
            {name: row[name] for name in zakotfs.Link().to_dict()},
            seed=row["seed"],
            frames=row["frames"],
            equal_peak=row["goal"] == "equal_peak",
            no_bounds=True,
        )
        assert (again["errors"], again["version"]) == (int(row["errors"]), row["version"])


def test_the_report_stands_alone_and_quotes_the_paper(small_study):
    folder, study = small_study
    page = (folder / "report.html").read_text()
    sources = re.findall(r'(?:src|href)="(.{22})', page)
    assert sources == ["data:image/png;base64,"] * 4
    ours = study["cells"][0]["results"]["paper"]["se"]["ofdm"]["se"]
    assert f"<td>{ours:.2f} (0.38)</td>" in page


def test_stored_results_are_drawn_again(tmp_path):
    shutil.copy(STORED, tmp_path / "study.json")
    report("study", "--redraw", "--output", tmp_path)
    drawn = {path.stem for path in tmp_path.glob("*.png") if path.stat().st_size > 10_000}
    curves = {f"se-by-{panel.figure}" for panel in PANELS}
    assert drawn == {"heat-maps", "comparison", "overheads", "pulsone", "frame"} | curves
    se = json.loads(STORED.read_text())["cells"][0]["results"]["paper"]["se"]["zak"]["se"]
    assert f"<td>{se:.2f} (0.95)</td>" in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize(
    ("content", "cause"),
    [('{"format": 2}', "format 2"), ('{"format": 1}', "damaged"), ("[", "does not hold")],
)
def test_other_results_are_refused(tmp_path, content, cause):
    (tmp_path / "study.json").write_text(content)
    assert cause in refusal("study", "--redraw", "--output", tmp_path)


def test_the_default_is_the_papers_35_cells_with_both_receivers():
    design, _ = design_study({}, None)
    assert (len(design.cells), design.receivers, design.curves) == (35, ["paper", "best"], True)
    assert set(paper.TABLES) < set(design.cells)
    assert all(design.curve_job(setting) for panel in PANELS for setting in panel.settings())
    own, _ = design_study({"max_doppler": "0:3k:1k", "delay_spread": 0, "receiver": "best"}, None)
    assert (len(own.cells), own.receivers, own.curves) == (4, ["best"], False)


@pytest.mark.parametrize(
    ("options", "cells", "cause"),
    [
        ({}, "4.7us", "such as 4.7us:1600"),
        ({}, "4.7:1600", "outside"),
        ({"max_doppler": 5}, "1us:1", "already state"),
        ({"snr": "1,2"}, None, "one snr"),
        ({"waveform": "zak"}, None, "both waveforms"),
    ],
)
def test_bad_designs_are_named(options, cells, cause):
    with pytest.raises(zakotfs.InputError, match=cause):
        design_study(options, cells)


def test_text_in_a_csv_file_is_no_formula():
    study = json.loads(STORED.read_text())
    study["cells"][0]["results"]["paper"]["se"]["zak"]["version"] = "=1+1"
    assert ",'=1+1," in tables.cells_csv(study)


def test_the_part_on_equal_terms_is_compare_in_each_cell(tmp_path):
    case = {"channel": "awgn", "receiver": "paper", "se": 0.5, "quick": True, "workers": 1}
    study = zakotfs.jobs.study(tmp_path, part="equal", cells="0:0", **case)
    (cell,) = study["equal"]["cells"]
    alone = zakotfs.compare(waveform="ofdm", delay_spread=0, max_doppler=0, snr_only=True, **case)
    assert [each["waveform"] for each in cell["results"]] == ["ofdm", "zak"]
    assert cell["results"][0]["required_snr"] == alone["results"][0]["required_snr"]
    assert study["cells"] == []
    assert {path.suffix for path in tmp_path.glob("equal-terms.*")} == {
        ".pdf",
        ".svg",
        ".png",
        ".csv",
        ".md",
    }

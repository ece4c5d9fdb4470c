"""One recording, written in many layouts, always gives the same values or a message."""

import random
import re

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.io import savemat

from labapp import LabError, open_recording
from tests.labapp.files import making as make
from tests.labapp.files.making import G, acc, load, stamps, text

TIMES = {
    "seconds": lambda t: [("time", "s", t)],
    "offset": lambda t: [("Zeit", "", t + 812.5)],
    "unix": lambda t: [("Timestamp", "", t + 1.7e9)],
    "milliseconds": lambda t: [("t", "ms", 1000 * t)],
    "rounded": lambda t: [("time", "ms", np.round(1000 * t) + 77)],
    "microseconds": lambda t: [("SampleTimeFine", "", np.round(1e6 * t) + 613_251_808)],
    "wrapping": lambda t: [("time", "us", (np.round(1e6 * t) - 1_200_000) % 2**32)],
    "days": lambda t: [("Time", "", [f"{46_000.4 + each / 86_400:.10f}" for each in t])],
    "unknown heading": lambda t: [("Pitk", "", t)],
    "stamps": lambda t: [("Logged", "", stamps(t, "2026-01-02T{h:02}:{m:02}:{s:02}.{us:06}"))],
    "midnight": lambda t: [("Clock", "", stamps(t, start=86_398.5))],
    "split stamp": lambda t: [
        ("Date&Time", "", stamps(t + 0.3, "2026/01/02_{h:02}:{m:02}:{s:02}")),
        ("frac", "", stamps(t + 0.3, "{us}")),
    ],
    "two numbers": lambda t: [
        ("secs", "", np.round(1e6 * t) // 1e6 + 1.7e9),
        ("nsecs", "", np.round(1e6 * t) % 1e6 * 1000),
    ],
}
UNITS = [("m/s^2", 1, "N", 1), ("g", G, "kN", 1000), ("mm/s²", 0.001, "lbf", 4.4482216152605)]
TITLES = ["", "Frame test 7", "# logger 2.1", "Operator{0}Kim", "Date{0}2026-01-02", "Rate{0}{1}"]


def write_text(path, dice, rate, t, signals):
    """Returns whether the layout leaves two readings open, so that a message is right too."""
    style, separator = dice.choice(list(TIMES)), dice.choice(",;\t ")
    columns = [*TIMES[style](t), *signals]
    if dice.random() < 0.3:
        columns.insert(0, ("Sample", "", np.round(t * rate)))
    if dice.random() < 0.3:
        columns.append(("gyro", "deg/s", np.sin(t)))
    if dice.random() < 0.3:
        columns.append(("state", "", ["ok"] * len(t)))
    if dice.random() < 0.3 and style != "unknown heading":
        dice.shuffle(columns)
    form = dice.choice(["{} [{}]", "{}({})", "row", "{}_{}", "{}/{}"])
    if form == "row":
        header = [[name for name, _, _ in columns], [unit or "-" for _, unit, _ in columns]]
    else:
        header = [[form.format(name, unit) if unit else name for name, unit, _ in columns]]
    above = [title.format(separator, rate) for title in dice.sample(TITLES, dice.randrange(4))]
    header = "\n".join(
        [*above, dice.choice(["", "", "# "]) + separator.join(header[0])]
        + [separator.join(row) for row in header[1:]]
    )
    body = text("", *(values for _, _, values in columns), separator=separator)
    body = body.replace(".", ",") if separator in ";\t" and dice.random() < 0.5 else body
    body = body.replace("\n", f"{separator}\n") if dice.random() < 0.2 else body
    content = f"{header}\n{body}".replace("\n", dice.choice(["\n", "\r\n"]))
    path.write_bytes(content.encode(dice.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"])))
    suffixed = form in ("{}_{}", "{}/{}")
    names = [form.format(name, unit) if suffixed else name for name, unit, _ in signals]
    return names, style == "unknown heading"


def write_xlsx(path, dice, rate, t, signals):
    sheets = {"Notes": (["a", "b"], t[:9], t[:9])}
    if dice.random() < 0.5:
        headings = ["Time (s)", *(f"{name} ({unit})" for name, unit, _ in signals)]
        sheets["Data"] = (headings, t, *(values for _, _, values in signals))
    else:
        sheets |= {n.upper(): (["t [ms]", f"{n} [{u}]"], 1000 * t, v) for n, u, v in signals}
    make.xlsx(path, **sheets)
    return ["acc", "load"], False


def write_tdms(path, dice, rate, t, signals):
    even = len(t) == round(t[-1] * rate) + 1 and dice.random() < 0.7
    step = dice.choice(
        [{"wf_increment": 1 / rate}, {"wf_increment": 1000 / rate, "wf_xunit_string": "ms"}]
    )
    channels = [("slow", "Time", 3 * t, {}), ("slow", "other", t**2, {})]
    channels += [] if even else [("run", "Time", t, {})]
    channels += [("run", n, v, {"unit_string": u} | (step if even else {})) for n, u, v in signals]
    make.tdms(path, *channels)
    return ["run/acc", "load"], False


def write_mat(path, dice, rate, t, signals):
    structs = [{"values": values, "label": name, "unit": unit} for name, unit, values in signals]
    layouts = [
        ({"Scope": {"time": t, "signals": np.array(structs)}}, ["acc", "load"]),
        ({"t": 2 * t} | {s["label"]: s | {"time": t} for s in structs}, ["acc.values", "load"]),
        (
            {
                "data": np.column_stack([t, *(values for _, _, values in signals)]),
                "units": np.array(["s", *(unit for _, unit, _ in signals)], object),
                "gains": [1.0, 2.0, 3.0],
            },
            ["data(:,2)", "data(:,3)"],
        ),
    ]
    variables, names = dice.choice(layouts)
    savemat(path, variables | {"sim": {"dt": 0.002}}, do_compression=dice.random() < 0.5)
    return names, False


def write_folder(path, dice, rate, t, signals):
    path.mkdir()
    style = dice.choice(["offset", "microseconds", "stamps", "midnight"])
    for name, unit, values in signals:
        ((heading, _, times),) = TIMES[style](t)
        (path / f"{name}_0102.csv").write_text(
            text(f"{heading},x [{unit}]", times, values), "utf-8"
        )
    return ["acc/x", "load"], False


def write_even(path, dice, rate, t, signals):
    if dice.random() < 0.5:
        path.write_text("".join(make.uff(n, v, 1 / rate, u) for n, u, v in signals), "utf-8")
    else:
        halves = np.array_split(np.array([t, *(values for _, _, values in signals)]), 2, axis=1)
        timed = dice.random() < 0.5
        segments = [(stamps(x[:1])[0], 0, x - x[0] if timed else None, a, b) for x, a, b in halves]
        units = [unit for _, unit, _ in signals]
        path.write_text(make.lvm(*segments, step=1 / rate, units=units), "utf-8")
    return ["acc", "load"], False


WRITERS = [write_text] * 9 + [write_xlsx, write_tdms, write_mat, write_folder, write_even]


def check(seed, path):
    dice = random.Random(seed)
    write, rate = dice.choice(WRITERS), dice.choice([100, 120, 200, 256, 500, 1000])
    count = 3 * rate
    lost = [] if write is write_even else dice.sample(range(5, count - 5), dice.choice([0, 0, 3]))
    t = np.delete(np.arange(count), lost) / rate
    acc_unit, acc_size, load_unit, load_size = dice.choice(UNITS)
    signals = [("acc", acc_unit, acc(t) / acc_size), ("load", load_unit, load(t) / load_size)]
    names, ambiguous = write(path, dice, rate, t, signals)
    asked = dice.choice([None, 200, rate])
    try:
        recording = open_recording(path, make.setup(*names, rate=asked))
    except LabError as error:
        assert ambiguous, error  # noqa: PT017
        assert re.search(r"add \[time\]", str(error))  # noqa: PT017
        return
    assert recording.rate == min(rate, asked or rate)
    assert recording.duration == pytest.approx(3, abs=1.01 / recording.rate)
    times, found = np.arange(recording.length) / recording.rate, recording.read(0, 9999)
    known = np.isfinite(found).all(axis=1)
    assert bool(lost) <= (~known).sum() <= len(lost)
    inner = slice(None) if recording.rate == rate else slice(30, -30)
    expected = np.column_stack([acc(times), load(times)])[known][inner] / [1, 1500]
    tolerance = 1e-4 if recording.rate == rate else 1e-2  # the filter has to bridge lost rows
    assert_allclose(found[known][inner] / [1, 1500], expected, atol=tolerance)


@pytest.mark.parametrize("seed", range(150))
def test_any_layout_gives_the_same_values_or_a_message(seed, tmp_path):
    check(seed, tmp_path / "recording")


WORDINGS = (
    "Sample rate: {rate} Hz",
    "fs={rate}",
    "Rate {rate}",
    "data_rate = {rate}.0 Hz, lowpass = 40 Hz",
    "ODR;{rate}",
    "Fréquence d'échantillonnage : {rate}",
    "one reading every {ms:g} ms",
    "dt = {ms:g} ms",
    "Frame rate 30\n# Sampling frequency {rate}",
)


@pytest.mark.parametrize("seed", range(40))
def test_a_rate_in_any_wording_is_taken_or_quoted(seed, tmp_path):
    dice = random.Random(seed)
    rate, separator = dice.choice([100, 250, 400, 1000]), dice.choice(",;\t")
    line, t = dice.choice(WORDINGS).format(rate=rate, ms=1000 / rate), np.arange(2 * rate) / rate
    above = dice.sample([line, "Logger 3", "Bench B", "2026-01-02"], 4)
    table = text(f"acc [m/s^2]{separator}x", acc(t), load(t), separator=separator)
    (tmp_path / "a").write_text("".join(f"# {each}\n" for each in above) + table, "utf-8")
    recording = open_recording(tmp_path / "a", make.setup(rate=200))
    if recording.duration != pytest.approx(2):
        assert re.search(rf"line \d, .*({rate}|{1000 / rate:g} ms)", make.said(recording))

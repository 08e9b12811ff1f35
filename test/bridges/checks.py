"""Checks tilth.py, in a project that bridges.test.js sets up."""

import contextlib
import io
import os
import pickle
import signal
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import tilth
from pandas.testing import assert_frame_equal

COPY = "input x\noutput y = x\n"
LINE = "input x\nparam k = 1 in [0, 9]\noutput y = k * x\n"
warnings.simplefilter("error")
warnings.filterwarnings("ignore", "x: infinite|y is not a finite")


def failure_of(function, *arguments, **options):
    try:
        function(*arguments, **options)
    except (tilth.TilthError, tilth.TilthWarning, TypeError, FileExistsError) as error:
        return f"{type(error).__name__}: {error}"
    raise AssertionError("It did not fail.")


def check_values():
    rows = 600
    random = np.random.default_rng(1)
    edges = [0.1 + 0.2, 5e-324, 1.7976931348623157e308, 2.0**53 + 2, np.inf, -np.inf]
    texts = ['a, "b"', "Puéchabon 森", "=1+1", "'=x", "two\nlines", "#1", "NA", "$(exit 1); `x`", None, "back\\slash"]
    data = pd.DataFrame({
        "site": pd.Categorical(["007", "1.10", "NA"] * (rows // 3), categories=["NA", "007", "1.10", "unused"]),
        "x": [*edges, *(random.normal(size=rows - 6) * 10.0 ** random.integers(-300, 300, rows - 6))],
        "note é": texts * (rows // 10),
        "count": pd.array([1, None, 2**62 + 1] * (rows // 3), dtype="Int64"),
        "wet": [True, False] * (rows // 2),
        "single": np.float32(0.1),
    })
    # The clocks go forward on that night.
    data.index = pd.date_range("2021-03-28 00:00:00.25", periods=rows, freq="30min", tz="Europe/Berlin")
    kept = ["note é", "count", "wet", "single"]
    result = tilth.run(COPY, data, by="site", keep=kept, missing="none")
    expected = data.rename(columns={"x": "y"})[["site", *kept, "y"]]
    assert_frame_equal(result, expected, check_exact=True)

    by_time = data.rename_axis("when").set_index("site", append=True)[["x"]]
    later = tilth.run(COPY, by_time, by="site", from_=data.index[100], missing="none")
    assert_frame_equal(later, by_time.iloc[100:].rename(columns={"x": "y"}), check_exact=True)


def check_gaps_and_messages():
    gaps = pd.DataFrame({"x": [np.nan, 2, np.nan], "z": [np.nan, 1, np.nan]}, index=[7, 3, 5])
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = tilth.run(COPY, gaps)
    assert_frame_equal(result, gaps[["x"]].rename(columns={"x": "y"}))
    assert [(each.category, each.filename) for each in caught] == [(tilth.TilthWarning, __file__)]
    assert str(caught[0].message).startswith("x: missing in 2 rows (first at data.csv, line 2)")
    assert failure_of(tilth.run, COPY, gaps).startswith("TilthWarning")
    assert failure_of(tilth.run, "input x\noutput y = zz\n", gaps).startswith("TilthError: model.eq")
    assert "unknown option '--no-such=1'" in failure_of(tilth.run, COPY, gaps, no_such=1)
    assert failure_of(tilth.run, COPY, np.ones((2, 2))).startswith("TypeError")


def check_fits():
    dates = pd.date_range("2020-01-01", periods=30).repeat(3)
    data = pd.DataFrame({"date": dates, "id": [1, 2, 3] * 30, "x": np.arange(1.0, 91)})
    data["obs"] = data.x * data.id
    each = tilth.fit(LINE, data, target={"y": "obs"}, by="id", each=True)
    assert each.id.tolist() == [1, 2, 3] and each.id.dtype == data.id.dtype
    np.testing.assert_allclose(each.k, [1, 2, 3], rtol=1e-6)

    sites = pd.DataFrame({"id": [1, 2, 3], "soil": pd.Categorical([30, 10, 20])})
    options = {"target": {"y": "obs"}, "by": "id", "sites": sites, "epochs": 2}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", tilth.TilthWarning)
        fitted = pickle.loads(pickle.dumps(tilth.train(LINE, data, learn={"k": ["soil"]}, **options)))
    assert "list it in categorical" in failure_of(tilth.train, LINE, data, learn={"k": "s*"}, **options)
    fitted.save("a model.tilth")
    assert failure_of(fitted.save, "a model.tilth").startswith("FileExistsError")
    unknown = pd.DataFrame({"x": [1.0], "soil": [15]})
    assert "class" in failure_of(tilth.predict, Path("a model.tilth"), unknown)


def check_finding():
    script = Path("node_modules/tilth/dist/cli.js").resolve()
    # A batch file stands for a global install on Windows. It would fail if it were run.
    Path("tilth.cmd").touch(0o755)
    for setting in (script, Path("tilth.cmd").resolve()):
        os.environ["TILTH_COMMAND"] = str(setting)
        assert tilth.run("output y = 2\n", steps=1).y.tolist() == [2]
    os.environ["TILTH_COMMAND"] = "absent"
    assert "Cannot find absent" in failure_of(tilth.run, COPY)
    del os.environ["TILTH_COMMAND"]
    with contextlib.chdir(".."):
        Path("tilth").symlink_to(script)
        os.environ["PATH"] = f"{Path.cwd()}:{os.environ['PATH']}"
        assert tilth.run("output y = 3\n", steps=1).y.tolist() == [3]


class InterruptAtProgress(io.StringIO):
    def write(self, text):
        if text.startswith("epoch") and not self.getvalue():
            super().write(text)
            signal.raise_signal(signal.SIGINT)


def check_interrupt():
    signal.signal(signal.SIGINT, signal.default_int_handler)
    options = {"target": {"R_soil": "RECO"}, "learn": {"Rb": ["SW_IN", "SWC"]}, "epochs": 10**6, "patience": np.inf}
    warnings.simplefilter("ignore", tilth.TilthWarning)
    with contextlib.redirect_stderr(InterruptAtProgress()), contextlib.suppress(KeyboardInterrupt):
        tilth.train("respiration-rb-q10", "node_modules/tilth/examples/tower.csv", **options)
        raise AssertionError("The interrupt was swallowed.")
    assert tilth.rescued().summary["stop"] == "cancelled"
    assert abs(tilth.rescued().parameters.value["Q10"] - 1.5) < 0.2
    with contextlib.suppress(ChildProcessError):
        os.waitpid(-1, os.WNOHANG)
        raise AssertionError("A process was left behind.")


check_values()
check_gaps_and_messages()
check_fits()
check_finding()
check_interrupt()
print("passed")

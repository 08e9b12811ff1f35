"""Tilth from Python: each function calls the command `tilth`, with pandas data frames in place of files.

Keyword arguments are the command's flags, so `max_iterations=50` is `--max-iterations 50`.
The manual is docs/python.md in the npm package, and `tilth new python --overwrite` renews this file.
"""

import datetime
import json
import numbers
import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
import warnings
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

# How the command writes numbers and times. An id such as 007 or 1.10 is neither.
_NUMBER = r"-?(?:Inf|(?:0|[1-9]\d{0,20})(?:\.\d*[1-9])?(?:e[-+]\d+)?)"
_TIME = r"\d{4}-\d\d-\d\d(?:T[\d:.]+)?"
_last = {"rescued": None}


class TilthError(Exception):
    """The command failed, for the reason that the message gives."""


class TilthWarning(UserWarning):
    """The command gave a result, and a reason to doubt it."""


@dataclass
class Fitted:
    """A fitted model. It lives in memory, so it can be pickled. `summary` is what --json prints."""

    summary: dict
    content: bytes = field(repr=False)
    draws: bytes = field(default=None, repr=False)

    @property
    def parameters(self):
        """A data frame with a row for each parameter."""
        return pd.DataFrame.from_dict(self.summary["parameters"], orient="index")

    def save(self, path, overwrite=False):
        """Writes a .tilth file, whose path any function here takes as its model."""
        with open(path, "wb" if overwrite else "xb") as file:
            file.write(self.content)

    def to_arviz(self):
        """The draws of `sample`, with the observations and their log likelihoods."""
        if self.draws is None:
            raise TilthError("There are no draws here. They come from sample, unless save_draws sends them to a file.")
        import arviz

        with tempfile.TemporaryDirectory(prefix="tilth-") as folder, arviz.rc_context({"data.load": "eager"}):
            path = Path(folder, "draws.nc")
            path.write_bytes(self.draws)
            return arviz.from_netcdf(str(path))


def run(model, data=None, **options):
    """Simulates a model, and gives a data frame."""
    return _call("run", model, data, options, out="result.csv")


def predict(model, data=None, **options):
    """Applies a fitted model, and gives a data frame."""
    return _call("predict", model, data, options, out="result.csv")


def assimilate(model, data=None, **options):
    """Keeps the states close to the observations, and gives a data frame with the scores in `attrs`."""
    return _call("assimilate", model, data, options, out="result.csv")


def fit(model, data=None, **options):
    """Calibrates parameters, and gives a Fitted, or with `each` a data frame."""
    return _call("fit", model, data, options, out="result.csv" if options.get("each") else "result.tilth")


def train(model, data=None, **options):
    """Learns parameters with a network, and gives a Fitted."""
    return _call("train", model, data, options, out="result.tilth")


def sample(model, data=None, **options):
    """Draws from the posterior, and gives a Fitted, or with `synthetic` a data frame."""
    if options.get("synthetic"):
        return _call("sample", model, data, options, out="result.csv")
    return _call("sample", model, data, options, out="result.tilth", save_draws="draws.nc")


def explain(model, data=None, **options):
    """Says what a fitted model's networks have learned, as a dictionary."""
    return _call("explain", model, data, options)


def rescued():
    """What the last call that was stopped by Ctrl-C had reached, or None."""
    return _last["rescued"]


def _call(name, model, data, options, **results):
    """`results` names the temporary file for each flag that writes one, unless the caller gives that flag."""
    with tempfile.TemporaryDirectory(prefix="tilth-") as temporary:
        folder = Path(temporary)
        given = {key: value for key, value in _with_classes(data, options).items() if value is not None}
        paths = {**{key: folder / file for key, file in results.items()}, **given}
        flags = [flag for key, value in {"data": data, **paths}.items() for flag in _flags(key, value, folder)]
        arguments = [name, "--json", *flags, "--", _model_path(model, folder)]
        was_interrupted = _execute(arguments, folder)
        result = _read_result(folder, paths.get("out"), data, "reduce" in given)
    if was_interrupted:
        _last["rescued"] = result
        if result is not None:
            print("Stopped. tilth.rescued() gives the result so far.", file=sys.stderr)
        raise KeyboardInterrupt
    return result


def _with_classes(data, options):
    """CSV cannot say that the labels 1, 2 and 3 are categories, so --categorical says it for the predictors."""
    words = re.split("[=,]", ",".join(_flags("learn", options.get("learn"), None)))
    marked = _text(options["categorical"]).split(",") if options.get("categorical") is not None else []
    frames = [each for each in (data, *options.values()) if isinstance(each, pd.DataFrame)]
    for name, column in (item for frame in frames for item in frame.select_dtypes("category").items()):
        if name in (*marked, options.get("by")) or f"!{name}" in words:
            continue
        if name in words:
            marked.append(name)
        elif "*" in "".join(words) and pd.to_numeric(column.astype(str), errors="coerce").notna().any():
            advice = f"If a pattern makes {name} a predictor, list it in categorical. Otherwise it is read as numbers."
            warnings.warn(advice, TilthWarning, stacklevel=4)
    return {**options, "categorical": marked or None}


def _model_path(model, folder):
    if isinstance(model, Fitted):
        model.save(folder / "model.tilth")
        return str(folder / "model.tilth")
    if isinstance(model, str) and "\n" in model:
        (folder / "model.eq").write_bytes(model.encode())
        return str(folder / "model.eq")
    return os.fspath(model)


def _flags(name, value, folder):
    flag = "--" + name.rstrip("_").replace("_", "-")
    if value is None or pd.api.types.is_bool(value):
        return [flag] if value else []
    if isinstance(value, pd.DataFrame):
        path = Path(tempfile.mkdtemp(prefix="frame-", dir=folder), f"{name}.csv")
        _write_frame(value, path)
        return [f"{flag}={path}"]
    if isinstance(value, (dict, pd.Series)):
        return [f"{flag}={key}={_text(item)}" for key, item in value.items()]
    if isinstance(value, (list, tuple)) and (name == "data" or any(map(_needs_own_flag, value))):
        return [each for item in value for each in _flags(name, item, folder)]
    return [f"{flag}={_text(value)}"]


def _needs_own_flag(item):
    return isinstance(item, (pd.DataFrame, os.PathLike)) or (isinstance(item, str) and "=" in item)


def _text(value):
    if isinstance(value, (str, os.PathLike)):
        return os.fspath(value)
    if isinstance(value, numbers.Integral) or pd.api.types.is_bool(value):
        return str(int(value))
    if isinstance(value, numbers.Real):
        return repr(float(value))
    if isinstance(value, datetime.date):
        return value.isoformat()
    if pd.api.types.is_scalar(value):
        return str(value)
    if isinstance(value, (list, tuple, range)) or getattr(value, "ndim", None) == 1:
        return ",".join(map(_text, value))
    raise TypeError(f"Tilth cannot take a {type(value).__name__}. Give a pandas data frame, or the path of a file.")


def _index_names(frame):
    """The names under which the index goes along as columns. It has none if it only counts the rows."""
    if isinstance(frame.index, (pd.DatetimeIndex, pd.PeriodIndex)) and frame.index.name is None:
        return ["time"]
    return [name for name in frame.index.names if name is not None]


def _with_index_as_columns(frame):
    names = [name for name in _index_names(frame) if name not in frame.columns]
    if frame.index.nlevels == 1 and names:
        frame = frame.rename_axis(names)
    return frame.reset_index(names) if names else frame


def _cells(column):
    return ["" if is_missing else _text(value) for value, is_missing in zip(column, column.isna())]


def _csv_cells(column):
    # The command would skip a row of empty cells.
    return [cell or "NaN" for cell in _cells(column)] if column.dtype.kind in "biuf" else map(_quote, _cells(column))


def _quote(text):
    # The command takes one apostrophe off text that a spreadsheet would run as a formula.
    return '"' + re.sub(r"^(?='+[-=+@\t\n])", "'", text).replace('"', '""') + '"'


def _write_frame(frame, path):
    frame = _with_index_as_columns(frame)
    columns = [_csv_cells(frame.iloc[:, index]) for index in range(frame.shape[1])]
    with open(path, "w", encoding="utf-8", newline="") as file:
        file.write(",".join(_quote(str(name)) for name in frame.columns) + "\n")
        file.writelines(",".join(row) + "\n" for row in zip(*columns))


def _read_result(folder, out, data, is_reduced):
    printed = (folder / "stdout").read_bytes()
    summary = json.loads(printed) if printed else None
    if (folder / "result.csv").exists():
        result = _read_frame(folder / "result.csv", data, is_reduced)
        result.attrs = {key: value for key, value in (summary or {}).items() if key not in ("out", "rows", "columns")}
        return result
    if summary is None or not str(out).endswith(".tilth") or not Path(out).exists():
        return summary
    draws = folder / "draws.nc"
    return Fitted(summary, Path(out).read_bytes(), draws.read_bytes() if draws.exists() else None)


def _read_frame(path, data, is_reduced):
    """Columns that came from `data` get their types back, and so does the index."""
    texts = pd.read_csv(path, dtype=object, na_filter=False, encoding="utf-8")
    if not isinstance(data, pd.DataFrame):
        return pd.DataFrame({name: _read_column(cells, None) for name, cells in texts.items()})
    originals = _with_index_as_columns(data)
    result = pd.DataFrame({name: _read_column(cells, originals.get(name)) for name, cells in texts.items()})
    names = [name for name in _index_names(data) if name in result]
    if len(result) == len(data) and "member" not in result and not is_reduced:
        return result.drop(columns=[name for name in names if name not in data.columns]).set_axis(data.index)
    return result.set_index(names) if names else result


def _read_column(cells, original):
    cells = cells.str.replace(r"^'(?='*[-=+@\t\n\r])", "", regex=True)
    if original is not None and original.dtype.kind != "M":
        rows = {text: row for row, text in enumerate(_cells(original))}
        if original.dtype.kind in "iuf":
            cells = cells.replace("NaN", "")
        if cells.isin(rows).all():
            return original.iloc[[rows[text] for text in cells]].reset_index(drop=True)
    present = cells[cells != ""]
    if present.str.fullmatch(_NUMBER).all():
        return pd.Series([float(text or "nan") for text in cells], dtype=float)
    if original is not None and original.dtype.kind == "M":
        times = pd.Series([pd.Timestamp(text) for text in cells])
        return pd.to_datetime(times, utc=True).dt.tz_convert(original.dt.tz).astype(original.dtype)
    if present.str.fullmatch(_TIME).all():
        times = pd.to_datetime(cells, errors="coerce")
        # A model's calendar can have days that pandas lacks, such as 30 February.
        if times.count() == len(present):
            return times
    return cells.where(cells != "")


def _find_command():
    """$TILTH_COMMAND, or else the nearest node_modules, or else the PATH."""
    script = "node_modules/tilth/dist/cli.js"
    installed = [folder / script for folder in (Path.cwd(), *Path.cwd().parents) if (folder / script).exists()]
    wanted = os.environ.get("TILTH_COMMAND") or str(installed[0] if installed else "tilth")
    found = wanted if wanted.endswith(".js") else shutil.which(wanted)
    if found and found.lower().endswith(".cmd"):
        # On Windows, npm installs a batch file, which only a shell could run. This is the script that it starts.
        folder = Path(found).parent
        found = str((folder.parent.parent if folder.name == ".bin" else folder) / script)
    if not found or not Path(found).exists():
        raise TilthError(f"Cannot find {wanted}. Install Tilth with npm, or set TILTH_COMMAND to the command's path.")
    if not found.endswith(".js"):
        return [found]
    if not shutil.which("node"):
        raise TilthError("Tilth needs Node.js, and node is not on the PATH.")
    return [shutil.which("node"), found]


def _execute(arguments, folder):
    """Runs the command to its end, and says whether it was interrupted."""
    # In a group of its own, the command does not hear the terminal's Ctrl-C as well as the one passed on here.
    group = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP} if os.name == "nt" else {"start_new_session": True}
    command = [*_find_command(), *arguments]
    environment = {**os.environ, "TILTH_STOP_WITH_STDIN": "1"}
    pipes = {"stdin": subprocess.PIPE, "stderr": subprocess.PIPE, "encoding": "utf-8", "errors": "replace"}
    with (
        open(folder / "stdout", "wb") as stdout,
        subprocess.Popen(command, stdout=stdout, env=environment, **pipes, **group) as process,
    ):
        try:
            failure = _relay(process, folder)
        except KeyboardInterrupt:
            process.stdin.close()
            if os.name != "nt":
                process.send_signal(signal.SIGINT)
            _relay(process, folder)
            return True
        finally:
            process.kill()
            process.wait()
    if process.returncode not in (0, 130):
        raise TilthError(failure or f"The command ended with the status {process.returncode}.")
    return process.returncode == 130


def _relay(process, folder):
    """Passes on progress and warnings until the command ends, and gives its error message."""
    failure = ""
    for written in process.stderr:
        line = re.sub(re.escape(str(folder)) + r"[\\/](frame-\w+[\\/])?", "", written)
        if failure or line.startswith("error: "):
            failure += line
        elif line.startswith("warning: "):
            # The fifth frame from here is the caller's own.
            warnings.warn(line.removeprefix("warning: ").rstrip(), TilthWarning, stacklevel=5)
        elif not (line.startswith("Wrote ") and str(folder) in written):
            print(line, end="", file=sys.stderr, flush=True)
    process.wait()
    return failure.removeprefix("error: ").rstrip()

"""scikit-learn estimators for cluster-weighted t-factor analyzers.

They write the rows to a NumPy archive and run the `cwtfa` command line on it, so all the statistics are done
there. Each argument is an option of docs/library.md in snake case, and None leaves it at its default.
"""

from __future__ import annotations

import json
import os
import shlex
import shutil
import subprocess
import tempfile
import warnings
import zipfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from scipy import sparse
from sklearn.base import BaseEstimator, ClusterMixin, RegressorMixin
from sklearn.utils.validation import check_is_fitted

__all__ = ["CwtfaClusterer", "CwtfaError", "CwtfaRegressor", "CwtfaWarning"]

Rows = Any
"""An array, a data frame or a SciPy sparse matrix, with a row for each observation."""
Names = Sequence[str] | None
Sizes = int | Sequence[int] | None
Self = TypeVar("Self", bound="_Estimator")

# The options that name columns. A category that none of them names is clustered on.
_ROLES = ("response", "covariates", "predictors", "exposure", "ignore", "labels", "adjust", "compare")
# The archive's names for what is not a column of X. No data frame is likely to have them.
_MATRIX, _TARGET, _WEIGHTS = "cwtfa matrix", "cwtfa target", "cwtfa weights"
# The names that an archive keeps for a matrix's own arrays, and so cannot give to a category.
_RESERVED = (_MATRIX, _TARGET, _WEIGHTS, "column_names")


class CwtfaError(ValueError):
    """An error of the command line. `code` is stable, and the message gives cause and remedy."""

    def __init__(self, code: str, message: str) -> None:
        super().__init__(code, message)
        self.code = code

    def __str__(self) -> str:
        return f"{self.args[1]} [{self.code}]"


class CwtfaWarning(UserWarning):
    """A note on the data or the fit, with its stable `code`."""

    def __init__(self, message: str, code: str = "") -> None:
        super().__init__(message)
        self.code = code


def _command() -> list[str]:
    """The program in CWTFA_COMMAND, or else the one that this file came with, or else the one on the path."""
    named = os.environ.get("CWTFA_COMMAND")
    beside = Path(__file__).resolve().parent.parent.parent / "dist" / "cli.js"
    if named and not Path(named).is_file() and not shutil.which(named):
        return shlex.split(named, posix=os.name != "nt")
    program = named or (str(beside) if beside.is_file() else shutil.which("cwtfa"))
    if program is None:
        raise CwtfaError(
            "command-not-found",
            "The cwtfa command is not on the path. Install the npm package, or set CWTFA_COMMAND to it.",
        )
    return ["node", program] if program.endswith(".js") else [shutil.which(program) or program]


def _run(*words: str) -> dict[str, Any]:
    """Runs a command for its JSON, and raises its error."""
    command = [*_command(), *words, "--json"]
    try:
        process = subprocess.run(command, capture_output=True, encoding="utf-8", check=False)
    except OSError as error:
        remedy = "Install Node.js and the npm package, or correct CWTFA_COMMAND."
        raise CwtfaError("command-not-found", f"{command[0]} cannot be run ({error}). {remedy}") from error
    try:
        result: dict[str, Any] = json.loads(process.stdout)
    except ValueError:
        message = f"cwtfa ended with the status {process.returncode}. {process.stderr[-2000:]}"
        raise CwtfaError("fault", message) from None
    if "error" in result:
        raise CwtfaError(result["error"]["code"], result["error"]["message"])
    return result


def _warn(notes: list[dict[str, Any]]) -> None:
    for note in notes:
        warnings.warn(CwtfaWarning(note["text"], note["code"]), stacklevel=3)


def _flags(options: Mapping[str, Any]) -> list[str]:
    flags = []
    for name, value in options.items():
        flag = "--" + name.replace("_", "-")
        if isinstance(value, bool | np.bool_):
            flags += [flag] if value else []
        elif isinstance(value, Mapping):
            flags += _flags({name: [f"{key}={entry}" for key, entry in value.items()]})
        elif isinstance(value, str | int | float | np.number):
            flags.append(f"{flag}={value}")
        elif value is not None and len(value) > 0:
            flags.append(f"{flag}=" + ",".join(str(entry).replace(",", "\\,") for entry in value))
        elif value is not None and name == "covariates":
            flags.append("--no-covariates")
    return flags


def _split(X: Rows) -> tuple[Any, list[str], dict[str, NDArray[Any]]]:
    """The numeric columns as a matrix, their names, and the categories as text, in which "" is missing."""
    if not isinstance(X, pd.DataFrame):
        matrix = X.tocsr() if sparse.issparse(X) else np.asarray(X)
        if matrix.ndim != 2 or matrix.dtype.kind not in "biufO":
            raise CwtfaError("invalid-data", "X must be a table of numbers. Pass text in a data frame.")
        matrix = matrix if matrix.dtype.kind in "iuf" else matrix.astype(np.float64)
        return matrix, [f"x{j + 1}" for j in range(matrix.shape[1])], {}
    frame = X.rename(columns=lambda name: name if isinstance(name, str) else f"x{name}")
    if frame.columns.has_duplicates or frame.columns.isin(_RESERVED).any():
        raise CwtfaError("invalid-data", f"Rename the columns of X that are repeated or among {_RESERVED}.")
    numbers = frame.select_dtypes("number", exclude="timedelta")
    categories = {
        str(name): column.astype(object).where(column.notna(), "").to_numpy(dtype=str)
        for name, column in frame.drop(columns=numbers.columns).items()
    }
    return numbers.to_numpy(dtype=np.float64, na_value=np.nan), list(numbers.columns), categories


def _write(path: Path, matrix: Any, names: list[str], lists: Mapping[str, NDArray[Any]]) -> None:
    """An archive must have a matrix, so a table of categories alone gets a column that is never used."""
    if not names:
        matrix, names = np.zeros((matrix.shape[0], 1)), [_MATRIX]
    arrays = {_MATRIX: matrix}
    if sparse.issparse(matrix):
        parts = {"data": matrix.data, "indices": matrix.indices, "indptr": matrix.indptr}
        arrays = {"format": np.array("csr"), "shape": np.array(matrix.shape), **parts}
    with zipfile.ZipFile(path, "w") as archive:
        for name, array in {**arrays, "column_names": np.array(names), **lists}.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.save(member, array, allow_pickle=False)


def _per_row(values: ArrayLike, what: str, rows: int) -> NDArray[np.float64]:
    array = np.asarray(values, dtype=np.float64)
    if array.shape not in ((rows,), (rows, 1)):
        raise CwtfaError("invalid-data", f"{what} has the shape {array.shape}, but X has {rows} rows.")
    return array.ravel()


@dataclass(eq=False, repr=False, kw_only=True)
class _Estimator(BaseEstimator):
    """After `fit`, `model_` is the saved model, and `result_` all that `cwtfa fit --json` prints."""

    covariates: Names = None
    categorical: Names = None
    predictors: Names = None
    exposure: str | None = None
    ignore: Names = None
    labels: str | None = None
    compare: Names = None
    conditions: Names = None
    weight_kind: str | None = None
    missing: str | None = "fit"
    rounding: str | float | Mapping[str, float] | None = None
    normalize: str | None = None
    transform: str | Mapping[str, str] | None = None
    top_columns: int | None = None
    adjust: Names = None
    goal: str | None = None
    populations: str | int | None = None
    groups: Sizes = None
    factors: Sizes = None
    models: str | Sequence[str] | None = None
    family: str | None = None
    tails: str | None = None
    df: str | float | None = None
    slopes: str | None = None
    standardize: bool = False
    criterion: str | None = None
    search: str | None = None
    budget: float | None = None
    starts: int | None = None
    seed: int | None = None
    algorithm: str | None = None
    tolerance: float | None = None
    max_iterations: int | None = None
    init: str | None = None
    folds: int | None = None
    seeds: int | None = None
    bootstrap: int | None = None
    level: float | None = None
    outlier_level: float | None = None
    queue: str | None = None
    queue_folder: str | None = None
    queue_timeout: float | None = None
    backend: str | None = None
    gpu: str | int | None = None
    memory_limit: str | int | None = None
    device_memory: str | int | None = None
    threads: int | None = None

    def _fit(self: Self, X: Rows, y: ArrayLike | None, sample_weight: ArrayLike | None) -> Self:
        matrix, names, categories = _split(X)
        options, lists = self.get_params(), dict(categories)
        if self.categorical is None:
            named = {name for role in (*_ROLES, "init") for name in np.ravel(options.get(role) or [])}
            options["categorical"] = [name for name in categories if name not in named]
        if not names:
            options["covariates"] = []
        if y is not None:
            options["response"], lists[_TARGET] = _TARGET, _per_row(y, "y", matrix.shape[0])
        if sample_weight is not None:
            weights = _per_row(sample_weight, "sample_weight", matrix.shape[0])
            options["weights"], lists[_WEIGHTS] = _WEIGHTS, weights
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "rows.npz")
            _write(path, matrix, names, lists)
            self.result_ = _run("fit", str(path), "--quiet", *_flags(options))
        _warn(self.result_["notes"])
        self.model_: dict[str, Any] = self.result_["model"]
        self.n_features_in_ = len(names) + len(categories)
        self._names = names
        self._has_names = isinstance(X, pd.DataFrame)
        rows = self._apply(X, y, is_quiet=True)
        self.labels_ = self._labels(rows)
        self.outliers_ = rows["outlier"].to_numpy() == 1
        return self

    def _apply(
        self, X: Rows, y: ArrayLike | None = None, level: float | None = None, is_quiet: bool = False
    ) -> pd.DataFrame:
        """The table of `cwtfa predict`. Columns are matched by name if both tables have names."""
        check_is_fitted(self, "model_")
        matrix, names, lists = _split(X)
        if not (self._has_names and isinstance(X, pd.DataFrame)):
            if len(names) != len(self._names):
                raise CwtfaError(
                    "invalid-data", f"X has {len(names)} features, but needs {len(self._names)}."
                )
            names = self._names
        if y is not None:
            lists[_TARGET] = _per_row(y, "y", matrix.shape[0])
        options = {"level": level, "outlier_level": self.outlier_level, "missing": self.missing}
        with tempfile.TemporaryDirectory() as folder:
            model, path, out = (Path(folder, name) for name in ("model.json", "rows.npz", "out"))
            model.write_text(json.dumps(self.model_), encoding="utf-8")
            _write(path, matrix, names, lists)
            result = _run("predict", str(model), str(path), "--out", str(out), *_flags(options))
            rows = pd.read_csv(out / "rows.csv", float_precision="round_trip")
        # New rows of a regression never have its response, so the note that says so is no news.
        _warn([note for note in result["notes"] if not is_quiet and _TARGET not in note["text"]])
        rows.attrs["meanLogDensity"] = result["meanLogDensity"]
        return rows

    def set_output(self: Self, *, transform: str | None = None) -> Self:
        """A Pipeline asks this of any step with the attribute `transform`, which here is only an option."""
        return self

    @staticmethod
    def _labels(rows: pd.DataFrame) -> NDArray[np.int64]:
        return np.asarray(rows["population"].fillna(0), dtype=np.int64) - 1

    def predict_labels(self, X: Rows) -> NDArray[np.int64]:
        """Each row's population, from 0. It is -1 for a row that `missing="drop"` leaves out."""
        return self._labels(self._apply(X))

    def predict_proba(self, X: Rows) -> NDArray[np.float64]:
        """Each row's probability for each population."""
        return self._apply(X).filter(regex=r"^population_probability_").to_numpy(dtype=np.float64)

    @property
    def coefficients_(self) -> pd.DataFrame:
        """A row for each term of each group, from 0, with the columns of coefficients.csv."""
        check_is_fitted(self, "model_")
        model, intervals = self.model_, self.result_.get("intervals")
        if model["response"] is None:
            raise AttributeError("A model without a response has no coefficients.")
        terms = ["intercept"]
        for predictor in model.get("predictors", [{"name": name} for name in model["covariates"]]):
            name, levels = predictor["name"], predictor.get("levels")
            if not predictor.get("exposure"):
                terms += [f"{name}={level}" for level in levels[1:]] if levels else [name]
        lines = []
        for group, component in enumerate(model["components"]):
            bounds = intervals and intervals["components"][group]
            for at, estimate in enumerate([component["intercept"], *component["slopes"]]):
                # A slope of exactly 0 was not estimated, nor were those of a group whose counts are all 0.
                is_known = at == 0 or (estimate != 0 and group not in self.result_.get("zeroGroups", []))
                known = bounds and (bounds["slopes"][at - 1] if at else bounds["intercept"])
                cells = {**(known or {}), "estimate": estimate} if is_known else {}
                lines.append({"group": group, "term": terms[at], **cells})
        return pd.DataFrame(lines, columns=["group", "term", "estimate", "se", "lower", "upper"])


@dataclass(eq=False, repr=False, kw_only=True)
class CwtfaClusterer(ClusterMixin, _Estimator):
    """Finds populations. `response` names a column of X to regress on the others in each group."""

    response: str | None = None

    def fit(self, X: Rows, y: object = None, sample_weight: ArrayLike | None = None) -> CwtfaClusterer:
        """As in every clusterer of scikit-learn, `y` is not used."""
        return self._fit(X, None, sample_weight)

    def predict(self, X: Rows) -> NDArray[np.int64]:
        return self.predict_labels(X)

    def score(self, X: Rows, y: object = None) -> float:
        """The rows' mean log-density, by which a search can compare fits with the same preprocessing."""
        return float(self._apply(X).attrs["meanLogDensity"])


@dataclass(eq=False, repr=False, kw_only=True)
class CwtfaRegressor(RegressorMixin, _Estimator):
    """Predicts y from X. `goal="prediction"` chooses the model by its error on rows held out."""

    def fit(self, X: Rows, y: ArrayLike, sample_weight: ArrayLike | None = None) -> CwtfaRegressor:
        return self._fit(X, np.asarray(y), sample_weight)

    def predict(self, X: Rows) -> NDArray[np.float64]:
        """The expected response. For a yes/no response it is the probability of the higher value."""
        return self._apply(X)["fitted"].to_numpy(dtype=np.float64)

    def predict_interval(self, X: Rows, level: float = 0.9) -> NDArray[np.float64]:
        """For each row, the lower and the upper end of an interval for a new response."""
        return self._apply(X, level=level)[["lower", "upper"]].to_numpy(dtype=np.float64)

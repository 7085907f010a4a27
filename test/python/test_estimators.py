"""The scikit-learn estimators, against the command line that was built beside them."""

import json
import os
import pickle
import subprocess
import sys
import tempfile
import unittest
import warnings
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.metrics import adjusted_rand_score
from sklearn.model_selection import GridSearchCV, KFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

ROOT = Path(__file__).resolve().parents[2]
sys.path.insert(0, str(ROOT / "scripts" / "python"))

from cwtfa import CwtfaClusterer, CwtfaError, CwtfaRegressor, CwtfaWarning  # noqa: E402

NAMED = {"groups": 2, "factors": 1, "models": "UUUU", "starts": 2, "threads": 1}


def two_groups(rows=240, seed=0):
    """Two groups, six standard deviations apart in each column, whose slopes on the first are 2 and -2."""
    random = np.random.default_rng(seed)
    group = np.arange(rows) % 2
    centred = random.normal(size=(rows, 4))
    y = np.where(group == 0, 2, -2) * centred[:, 0] + 0.3 * random.normal(size=rows)
    return centred + 6 * group[:, None], y, group


X, Y, GROUP = two_groups()
FRAME = pd.DataFrame(X, columns=["a", "b, with a comma", "größe", "d"])


class Case(unittest.TestCase):
    def setUp(self):
        warnings.simplefilter("ignore", CwtfaWarning)

    def assert_refuses(self, code, pattern, work):
        with self.assertRaisesRegex(CwtfaError, pattern) as caught:
            work()
        self.assertEqual(caught.exception.code, code)
        return caught.exception


class Clusterer(Case):
    def test_the_default_finds_the_groups_and_labels_new_rows(self):
        fitted = CwtfaClusterer().fit(X)
        self.assertEqual(adjusted_rand_score(GROUP, fitted.labels_), 1)
        new, _, group = two_groups(50, seed=1)
        labels, probabilities = fitted.predict(new), fitted.predict_proba(new)
        self.assertEqual(adjusted_rand_score(group, labels), 1)
        np.testing.assert_array_equal(probabilities.argmax(axis=1), labels)
        np.testing.assert_allclose(probabilities.sum(axis=1), 1, atol=1e-5)

    def test_it_gives_the_command_lines_fit(self):
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "rows.csv")
            FRAME.to_csv(path, index=False)
            flags = [f"--{name}={value}" for name, value in NAMED.items()]
            command = ["node", str(ROOT / "dist" / "cli.js"), "fit", str(path), "--json", *flags]
            printed = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
        fitted = CwtfaClusterer(**NAMED).fit(FRAME)
        self.assertEqual(fitted.model_["covariates"], list(FRAME.columns))
        self.assertAlmostEqual(fitted.result_["logLik"], printed["logLik"], places=6)
        self.assertAlmostEqual(fitted.score(FRAME) * len(FRAME), printed["logLik"], places=4)

    def test_a_frames_columns_are_matched_by_name_and_an_arrays_by_place(self):
        fitted = CwtfaClusterer(**NAMED).fit(FRAME)
        score = fitted.score(FRAME)
        self.assertAlmostEqual(fitted.score(FRAME.iloc[:, ::-1]), score)
        self.assertAlmostEqual(fitted.score(X), score)
        self.assert_refuses("invalid-data", "3 features, but needs 4", lambda: fitted.predict(X[:, :3]))

    def test_sparse_and_dense_rows_give_one_fit(self):
        dense = np.where(np.random.default_rng(2).random(X.shape) < 0.1, 0, X)
        fits = [CwtfaClusterer(**NAMED).fit(rows) for rows in (dense, sparse.csc_matrix(dense))]
        self.assertAlmostEqual(fits[0].result_["logLik"], fits[1].result_["logLik"], places=6)
        np.testing.assert_array_equal(fits[0].labels_, fits[1].labels_)

    def test_categories_are_clustered_on_whatever_their_type_or_name(self):
        frame = FRAME.assign(
            format=pd.Categorical(np.where(GROUP == 0, 10, 20)),
            data=np.where(np.arange(len(X)) % 3 == 0, "few", "some"),
            shape=np.arange(len(X)) % 5 == 0,
        )
        frame.loc[0, "format"] = np.nan
        fitted = CwtfaClusterer(**NAMED).fit(frame)
        levels = {one["name"]: sorted(one["levels"]) for one in fitted.model_["categorical"]}
        self.assertEqual(
            levels, {"format": ["10", "20"], "data": ["few", "some"], "shape": ["False", "True"]}
        )
        self.assertEqual(adjusted_rand_score(GROUP, fitted.labels_), 1)

    def test_a_frame_of_categories_alone_gives_latent_classes(self):
        flips = np.random.default_rng(3).random((len(X), 6)) < 0.05
        answers = pd.DataFrame(np.where(flips ^ (GROUP[:, None] == 1), "yes", "no"))
        fitted = CwtfaClusterer(groups=2).fit(answers)
        self.assertEqual(fitted.model_["covariates"], [])
        self.assertGreater(adjusted_rand_score(GROUP, fitted.labels_), 0.9)

    def test_missing_cells_are_fitted_unless_their_rows_are_dropped(self):
        holed = X.copy()
        holed[:5, 1] = np.nan
        self.assertEqual(adjusted_rand_score(GROUP, CwtfaClusterer(**NAMED).fit_predict(holed)), 1)
        dropped = CwtfaClusterer(missing="drop", **NAMED).fit_predict(holed)
        np.testing.assert_array_equal(np.flatnonzero(dropped == -1), np.arange(5))

    def test_a_weight_of_two_is_the_row_twice(self):
        options = {**NAMED, "tolerance": 1e-6, "rounding": "none"}
        weighted = CwtfaClusterer(**options).fit(X, sample_weight=np.full(len(X), 2))
        once = CwtfaClusterer(**options).fit(X)
        self.assertAlmostEqual(weighted.result_["logLik"], 2 * once.result_["logLik"], places=1)

    def test_a_grid_search_takes_the_true_number_of_groups(self):
        folds = KFold(2, shuffle=True, random_state=0)
        search = GridSearchCV(CwtfaClusterer(**{**NAMED, "factors": 0}), {"groups": [1, 2]}, cv=folds).fit(X)
        self.assertEqual(search.best_params_, {"groups": 2})


class Regressor(Case):
    def test_coefficients_hold_the_true_slopes_in_their_intervals(self):
        fitted = CwtfaRegressor(slopes="full", bootstrap=30, level=0.999, **NAMED).fit(FRAME, Y)
        table = fitted.coefficients_
        self.assertEqual(list(table.term), 2 * ["intercept", *FRAME.columns])
        slopes = table[table.term == "a"].sort_values("estimate")
        np.testing.assert_allclose(slopes.estimate, [-2, 2], atol=0.1)
        self.assertTrue(((slopes.lower < [-2, 2]) & (slopes.upper > [-2, 2])).all())

    def test_intervals_cover_new_responses(self):
        new, y, _ = two_groups(1000, seed=4)
        bounds = CwtfaRegressor(**NAMED).fit(X, Y).predict_interval(new, 0.9)
        self.assertAlmostEqual(np.mean((bounds[:, 0] < y) & (y < bounds[:, 1])), 0.9, delta=0.05)

    def test_it_works_in_a_pipeline_under_cross_validation(self):
        pipeline = make_pipeline(StandardScaler(), CwtfaRegressor(**NAMED)).set_output(transform="pandas")
        self.assertGreater(cross_val_score(pipeline, FRAME, Y, cv=2, error_score="raise").min(), 0.95)

    def test_it_pickles_and_clones(self):
        fitted = CwtfaRegressor(transform={"a": "none"}, **NAMED).fit(FRAME, Y)
        np.testing.assert_array_equal(pickle.loads(pickle.dumps(fitted)).predict(X), fitted.predict(X))
        self.assertEqual(clone(fitted).get_params(), fitted.get_params())
        self.assertRaises(NotFittedError, clone(fitted).predict, X)

    def test_a_category_is_a_predictor_with_a_term_for_each_further_level(self):
        frame = FRAME.assign(arm=np.where(np.arange(len(X)) % 4 < 2, "control", "treated"))
        y = Y + 5 * (frame.arm == "treated")
        table = CwtfaRegressor(slopes="full", **NAMED).fit(frame, y).coefficients_
        np.testing.assert_allclose(table[table.term == "arm=treated"].estimate, [5, 5], atol=0.2)


class Messages(Case):
    def test_a_note_is_a_warning_with_its_code(self):
        with self.assertWarnsRegex(CwtfaWarning, "constant") as caught:
            warnings.simplefilter("always", CwtfaWarning)
            fitted = CwtfaClusterer(**NAMED).fit(FRAME.assign(same=1.0))
        self.assertIn(caught.warning.code, [note["code"] for note in fitted.result_["notes"]])

    def test_a_clean_fit_and_its_predictions_warn_of_nothing(self):
        with warnings.catch_warnings():
            warnings.simplefilter("error", CwtfaWarning)
            self.assertEqual(len(CwtfaRegressor(**NAMED).fit(X, Y).predict(X)), len(X))

    def test_an_error_is_an_exception_with_its_code(self):
        error = self.assert_refuses("invalid-option", "XXXX", lambda: CwtfaClusterer(models="XXXX").fit(X))
        self.assertEqual(pickle.loads(pickle.dumps(error)).code, "invalid-option")
        self.assert_refuses("unknown-column", "z", lambda: CwtfaClusterer(covariates=["z"]).fit(FRAME))
        self.assert_refuses("invalid-data", "240 rows", lambda: CwtfaRegressor().fit(X, Y[1:]))
        self.assert_refuses("invalid-data", "data frame", lambda: CwtfaClusterer().fit([["a"], ["b"]]))

    def test_the_environment_names_the_command(self):
        with mock.patch.dict(os.environ, CWTFA_COMMAND="no-such-program"):
            self.assert_refuses("command-not-found", "CWTFA_COMMAND", lambda: CwtfaClusterer().fit(X))
        with mock.patch.dict(os.environ, CWTFA_COMMAND=f'node "{ROOT / "dist" / "cli.js"}"'):
            self.assertEqual(len(CwtfaClusterer(**NAMED).fit_predict(X)), len(X))


if __name__ == "__main__":
    unittest.main()

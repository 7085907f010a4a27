"""One timed run of scikit-learn, the Leiden recipe, NumPy or OpenBLAS. It takes and prints JSON."""

import json
import random
import sys
import time

import numpy as np

task = json.loads(sys.argv[1])
result = {}
if task["kind"] == "mixture":
    from sklearn.mixture import GaussianMixture

    x = np.fromfile(task["stem"] + ".x").reshape(task["rows"], -1)
    data = np.column_stack([x, np.fromfile(task["stem"] + ".y")])
    started = time.perf_counter()
    result["clusters"] = (
        GaussianMixture(task["options"]["groups"], random_state=task["seed"]).fit_predict(data).tolist()
    )
elif task["kind"] in ("leiden", "kMeans"):
    import igraph
    import pandas as pd
    from sklearn.cluster import KMeans
    from sklearn.decomposition import PCA
    from sklearn.neighbors import kneighbors_graph

    if "file" in task:
        x = pd.read_csv(task["file"]).drop(columns=task["truth"]).to_numpy(float)
    else:
        x = np.fromfile(task["stem"] + ".x").reshape(task["rows"], -1)
    started = time.perf_counter()
    x = x[:, x.std(0) > 0]
    low, high = np.quantile(x.std(0), [0.1, 0.9])
    if x.shape[1] > 50:
        x = PCA(50, random_state=0).fit_transform(x)
    elif high > 10 * low:
        x = x / x.std(0)
    if task["kind"] == "leiden":
        random.seed(0)
        edges = np.transpose(kneighbors_graph(x, 15).nonzero()).tolist()
        result["clusters"] = igraph.Graph(len(x), edges).community_leiden("modularity").membership
    else:
        result["clusters"] = KMeans(task["groups"], n_init=3, random_state=0).fit_predict(x).tolist()
elif task["kind"] == "regression":
    import pandas as pd
    from sklearn.ensemble import HistGradientBoostingRegressor
    from sklearn.linear_model import RidgeCV

    table = pd.read_csv(task["file"], keep_default_na=False)
    result["categorical"] = list(table.select_dtypes("object"))
    y, x = table.pop("y").to_numpy(float), pd.get_dummies(table).to_numpy(float)
    k = len(y) * 4 // 5
    x = x[:, x[:k].std(0) > 0]
    x = (x - x[:k].mean(0)) / x[:k].std(0)
    started = time.perf_counter()
    for name, peer in (
        ("ridge", RidgeCV(np.logspace(-4, 4, 17))),
        ("boosting", HistGradientBoostingRegressor(random_state=0)),
    ):
        result[name] = peer.fit(x[:k], y[:k]).score(x[k:], y[k:])
    result["spread"] = np.mean((y[k:] - y[:k].mean()) ** 2)
elif task["kind"] == "read":
    started = time.perf_counter()
    np.loadtxt(task["file"], delimiter=",", skiprows=1)
else:
    matrix = np.random.default_rng(1).random((1500, 1500))
    matrix @ matrix
    started = time.perf_counter()
    for _ in range(3):
        matrix @ matrix
    result["flops"] = 3 * 2 * 1500**3
print(json.dumps({"seconds": time.perf_counter() - started, **result}))

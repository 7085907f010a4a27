"""One timed run of scikit-learn, NumPy or OpenBLAS. It takes and prints JSON."""
import json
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
    result["clusters"] = GaussianMixture(task["options"]["groups"], random_state=task["seed"]).fit_predict(data).tolist()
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

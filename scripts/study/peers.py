"""The usual graph recipe and k-means on a table whose column `class` has the known classes. It prints JSON."""
import json
import random
import sys

import igraph
import numpy as np
import pandas as pd
from sklearn.cluster import KMeans
from sklearn.decomposition import PCA
from sklearn.metrics import adjusted_rand_score
from sklearn.neighbors import kneighbors_graph

table = pd.read_csv(sys.argv[1])
classes = table.pop("class")
x = table.loc[:, table.std() > 0].to_numpy(float)
low, high = np.quantile(x.std(0), [0.1, 0.9])
if x.shape[1] <= 50 and high > 10 * low:
    x = x / x.std(0)
if x.shape[1] > 50:
    x = PCA(50, random_state=0).fit_transform(x)
random.seed(0)
edges = np.transpose(kneighbors_graph(x, 15).nonzero()).tolist()
found = {
    "leiden": igraph.Graph(len(x), edges).community_leiden("modularity").membership,
    "kMeans": KMeans(classes.nunique(), n_init=3, random_state=0).fit_predict(x),
}
print(json.dumps({name: adjusted_rand_score(classes, labels) for name, labels in found.items()}))

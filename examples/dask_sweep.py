"""A sweep on a local Dask cluster. It needs `pip install distributed`.

A cluster of several machines works alike, if each has ncg-cad and sees any files that the design names.
"""

from pathlib import Path

from distributed import Client, LocalCluster

import ncg_cad as ncg

DESIGN = Path(__file__).parents[1] / "assemblies" / "elliptical-pair.toml"

if __name__ == "__main__":
    with (
        LocalCluster(host="127.0.0.1", threads_per_worker=1, dashboard_address=None) as cluster,
        Client(cluster) as client,
    ):
        vary: dict[str, list[float]] = {"stage1.teeth": [17, 21, 25, 29], "stage1.pitch.eccentricity": [0.2, 0.3, 0.4]}
        table = ncg.sweep(DESIGN, vary, executor=client.get_executor())
    table.export("out/dask-sweep")
    for row in table.rows:
        print(*(row[key] for key in vary), f"undercut flanks: {row['stage1.undercut_flanks']}")

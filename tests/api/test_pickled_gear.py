"""An existing gear keeps its drawing when it is pickled."""

import pickle

import ncg_cad as ncg


def test_an_existing_gear_needs_its_file_no_longer(tmp_path):
    ncg.Pair(ncg.Circle(), 20, 2, driver=ncg.Body(bore=8)).export(tmp_path, ["dxf"])
    data = pickle.dumps(ncg.Existing(tmp_path / "gear1.dxf"))
    (tmp_path / "gear1.dxf").unlink()
    assert ncg.Pair(pickle.loads(data)).teeth == (20, 20)

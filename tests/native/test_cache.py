import os
import subprocess
import sys
from pathlib import Path

import desim

PROGRAM = """import sys
from desim.native import Library
from desim.simulation.streams import uniform
print(Library(uniform)(uniform)(1, 1))
assert "numba" not in sys.modules"""


def run(**variables):
    clean = {key: value for key, value in os.environ.items() if "CACHE" not in key and key != "LOCALAPPDATA"}
    done = subprocess.run(
        [sys.executable, "-c", PROGRAM],
        env=clean | {name: str(value) for name, value in variables.items()},
        cwd=Path(desim.__file__).parent.parent,
        capture_output=True,
        text=True,
        check=True,
    )
    assert 0 < float(done.stdout) < 1
    return done.stderr


def test_compiling_is_announced_once_kept_outside_the_package_and_survives_damage(tmp_path):
    blocked = tmp_path / "a-file"
    blocked.touch()
    places = {"DESIM_CACHE_DIR": blocked / "cache", "XDG_CACHE_HOME": tmp_path}
    assert f"kept in {tmp_path / 'desim'}" in run(**places)
    assert run(**places) == ""
    (kept,) = (tmp_path / "desim").iterdir()
    kept.write_bytes(kept.read_bytes()[:-1])
    assert "Compiling" in run(**places)
    assert run(**places) == ""

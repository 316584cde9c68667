"""run.py, where it stops before it installs anything."""

import runpy

import pytest

from builders import ROOT


@pytest.mark.parametrize("version", [(3, 10), (3, 15)])
def test_a_python_for_which_the_pins_do_not_install_gets_one_sentence(version, monkeypatch):
    main = runpy.run_path(str(ROOT / "run.py"))["main"]
    monkeypatch.setattr("sys.version_info", (*version, 0))
    with pytest.raises(SystemExit, match=rf"need Python 3\.11 to 3\.14, and this is 3\.{version[1]}"):
        main()

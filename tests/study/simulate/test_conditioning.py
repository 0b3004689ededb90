"""What the cases and the scenarios of one command share, and what they must not."""

from simtest.scenario.load import load_scenarios
from simtest.study.simulate import conditioning
from tests.support import stock_file


def test_scenarios_share_a_fit_only_if_they_share_the_stock_and_the_model(tmp_path, monkeypatch):
    text = 'stock = "anchovy_1994.toml"\n'
    for folder, changes in (("here", []), ("there", [("0.71", "0.5")])):
        (tmp_path / folder).mkdir()
        stock_file(tmp_path / folder, *changes)
    files = {
        "here/a.toml": text,
        "here/b.toml": text + "[operating_model]\nfishing_mortality = 1.0\n",
        "there/c.toml": text,
        "here/d.toml": text + '[operating_model]\nmodel = "schaefer"\n',
    }
    for name, contents in files.items():
        (tmp_path / name).write_text(contents)
    fit_real, fits = conditioning.fit_real, []
    monkeypatch.setattr(conditioning, "fit_real", lambda *a: fits.append(a) or fit_real(*a))
    scenarios = load_scenarios([tmp_path / name for name in files])
    truths = [conditioning.condition(scenario.cases[0]).truth for scenario in scenarios]
    a, b, c, d = (truth.reference_biomass for truth in truths)
    assert (len(fits), len({a, c, d}), a) == (3, 3, b)

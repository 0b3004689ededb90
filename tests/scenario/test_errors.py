import pytest

from simtest import InputError
from simtest.scenario.load import load_scenario
from tests.support import SCENARIOS, cli

STOCK = 'stock = "anchovy_1994"\n'
LOOP = STOCK + "[policies.p]\nslope = 0.3\n[projection]\nyears = 5\n"
ESCAPE = LOOP + '[policies.q]\nrule = "escapement"\n'
FAULTS = [
    (STOCK + "replicats = 5", "replicats: unknown key. Did you mean 'replicates'?"),
    (STOCK + "[operating_model]\nfishing_mortalty = 1", "Did you mean 'fishing_mortality'?"),
    (
        STOCK + "[operating_model.natural_mortality]\ntren = 0.1",
        "natural_mortality.tren: unknown key. Did you mean 'trend'?",
    ),
    (
        STOCK + '[estimators.a]\nmodel = "smpar"\nbootstrp = 5',
        "estimators.a.bootstrp: unknown key. Did you mean 'bootstrap'?",
    ),
    (
        STOCK + '[estimators.a]\nmodel = "smapr"',
        "estimators.a: model cannot be 'smapr'. Did you mean 'smpar'?",
    ),
    (STOCK + "[estimators.a]\nbootstrap = 5", "estimators.a: the key `model` is required"),
    (STOCK + '[operating_model]\nmodel = "schafer"', "Did you mean 'schaefer'?"),
    (STOCK + 'replicates = "many"', "replicates: should be a whole number, not 'many'"),
    (STOCK + "replicates = true", "replicates: should be a whole number"),
    (STOCK + "replicates = 0", "replicates: should be greater than or equal to 1"),
    (STOCK + "seed = -1", "seed: should be greater than or equal to 0"),
    (STOCK + "operating_model = 3", "operating_model: should be a table of keys"),
    (
        STOCK + "[operating_model]\nfishing_mortality = nan",
        "operating_model.fishing_mortality: should be a finite number",
    ),
    (
        STOCK + "[operating_model]\nfishing_mortality = -0.1",
        "fishing_mortality: should be greater than or equal to 0",
    ),
    (
        STOCK + "[operating_model]\nrecruitment_multiplier = [3, -1]",
        "recruitment_multiplier[2]: should be greater than 0",
    ),
    (
        STOCK + "[operating_model]\nfrom_year = 2050",
        "from_year: 2050 is outside the data, 1963 to 1991",
    ),
    (STOCK + "[operating_model]\nfishery_selectivity = [1, 1]", "has 2 entries and needs 5"),
    (STOCK + '[observation]\nsigma = "residual"', "Did you mean 'residuals'?"),
    (STOCK + "[observation.indices.SPOTER]\nevery = 2", "Did you mean 'SPOTTER'?"),
    (STOCK + '[estimators.a]\nmodel = "smpar"\nindices = ["SONNAR"]', "Did you mean 'SONAR'?"),
    (
        STOCK + '[estimators.a]\nmodel = "smpar"\nmaturity = [0, 1]',
        "selectivity: has 5 entries and needs 2",
    ),
    (STOCK + '[estimators.a]\nmodel = "fox"\nshape = 2', "fox fixes the shape"),
    (
        STOCK + '[estimators.a]\nmodel = "python"\nfunction = "absent.py:f"',
        "estimators.a.function: there is no file",
    ),
    (
        STOCK + '[estimators.a]\nmodel = "command"\ncommand = ["no-such-program"]',
        "'no-such-program' was not found",
    ),
    (
        STOCK + '[sweep]\n"operating_model.natural_mortalty" = [1]',
        "Did you mean 'natural_mortality'?",
    ),
    (STOCK + "[sweep]\nseed = 3", "sweep.seed: should be a list"),
    (
        STOCK + f"[sweep]\nseed = {list(range(20))}\nreplicates = {list(range(1, 21))}",
        "400 cases, and the limit is 256",
    ),
    (STOCK + '[expect.x]\nmeasure = "relative_bais"\nbelow = 1', "Did you mean 'relative_bias'?"),
    (STOCK + '[expect.x]\nmeasure = "mare"', "give a limit"),
    (STOCK + "[policies.p]\nslope = 0.3", "projection: policies need this section"),
    (LOOP + 'informed_by = "truht"', "Did you mean 'truth'?"),
    (LOOP + 'informed_by = "DEP"\nindices = ["EPI"]', "'DEP' informs the quota, so it must go on"),
    (LOOP + 'informed_by = "EPI"\n[observation.indices.EPI]\nlast_year = 1980', "must go on"),
    (LOOP + "[policies.q]\nmaximum = 5.0", "a maximum needs a slope"),
    (LOOP + "[policies.q]\ncatch = 5.0\nslope = 0.1", "policies.q: give one of"),
    (LOOP + '[policies.q]\nslope = 0.1\ncutoff = "1e3"', "Remove the quotes"),
    (ESCAPE + "escapement = -1.0", "q.escapement: should be greater"),
    (ESCAPE + "escapement = 1.0\nmax_fishing_mortality = 20.0", "q.max_fishing_mortality: should"),
    (ESCAPE + "escapement = 1.0\nminimum = 2.0\nmaximum = 1.0", "policies.q: the minimum"),
    ('stock = "anchovy_194"', "Did you mean 'anchovy_1994'?"),
    ('stock = "absent.toml"', "absent.toml"),
    ("replicates = 5", "stock: this key is required"),
    ('data = "x.csv"', "this is a stock file"),
    ("stock = ", "line 1"),
]


@pytest.mark.parametrize(("text", "message"), FAULTS, ids=range(len(FAULTS)))
def test_bad_input_exits_2_before_any_work_and_names_file_and_key(tmp_path, text, message):
    (tmp_path / "bad.toml").write_text(text + "\n")
    ran = cli(
        "run", SCENARIOS / "low_F_low_R.toml", tmp_path / "bad.toml", "--out", tmp_path / "out"
    )
    assert ran.code == 2
    assert "bad.toml" in ran.err
    assert message in ran.err
    assert not (tmp_path / "out").exists()


def test_a_function_s_section_must_be_a_table():
    with pytest.raises(InputError, match=r"estimators\.f: should be a table"):
        load_scenario({"stock": "anchovy_1994", "estimators": {"f": 3}}, functions={"f": len})


def test_true_and_1_are_two_values_of_a_sweep():
    keys = {"stock": "anchovy_1994", "sweep": {"policies.p.safeguard": [True, 1]}}
    keys["policies"] = {"p": {"rule": "index_ratio", "index": "EPI"}}
    cases = load_scenario(keys, for_advice=True).cases
    assert [repr(case.spec.policies["p"].safeguard) for case in cases] == ["True", "1.0"]


def test_every_fault_is_listed_at_once(tmp_path):
    (tmp_path / "bad.toml").write_text(STOCK + "sed = 1\nreplicates = 1.5\n")
    assert len(cli("run", tmp_path / "bad.toml").err.splitlines()) == 2


@pytest.mark.parametrize("option", ["--replicates=0", "--seed=-1", "--jobs=0"])
def test_a_bad_option_exits_2(tmp_path, option):
    ran = cli("run", SCENARIOS / "low_F_low_R.toml", option, "--out", tmp_path)
    assert ran.code == 2
    assert option[2:].split("=")[0] in ran.err


def test_a_missing_file_and_two_files_of_one_name_are_refused(tmp_path):
    assert "absent.toml" in cli("run", tmp_path / "absent.toml").err
    (tmp_path / "low_F_low_R.toml").write_text(STOCK)
    ran = cli(
        "run", SCENARIOS / "low_F_low_R.toml", tmp_path / "low_F_low_R.toml", "--out", tmp_path
    )
    assert (ran.code, "would replace" in ran.err) == (2, True)

"""A small Stock Synthesis model, projected by plain loops and written as its Report.sso is."""

import math
from dataclasses import dataclass

import numpy as np

FIRST = 1990


@dataclass(frozen=True)
class Survey:
    """`fleet` is the fishery whose catch rate it is, if it is one."""

    name: str = "Acoustic"
    units: int = 1
    month: float = 4.0
    q: float = 0.7
    power: float = 0.0
    fleet: int | None = None
    is_fixed: bool = False
    drift: float = 0.0  # of ln q, each year
    is_normal: bool = False


@dataclass(frozen=True)
class Model:
    """The options. Each of the lists of fleets holds their numbers, from 1."""

    version: str = "3.30.22"
    years: int = 12
    oldest: int = 6
    sexes: int = 1
    months: tuple[float, ...] = (12.0,)
    spawn_month: float = 1.0
    settle_season: int = 0
    settle_age: int = 0
    settle_delay: float = 0.0  # in years, from the start of that season
    fleets: tuple[str, ...] = ("Trawl",)
    surveys: tuple[Survey, ...] = (Survey(),)
    in_numbers: tuple[int, ...] = ()
    discarding: tuple[int, ...] = ()
    bycatch: tuple[int, ...] = ()
    discards_from: int = 0  # the year
    closed: tuple[int, ...] = ()  # years with no catch
    idle: tuple[int, ...] = ()
    forecast: int = 2
    weights_vary: bool = False
    is_empirical: bool = False
    m_trend: float = 0.0
    predation: float = 0.0
    female_fraction: float = 1.0  # of one sex, which then stands for both
    eggs: float = 1.0  # for each unit of weight
    curve: tuple[float, ...] = (3, 0.75)
    has_benchmarks: bool = True

    @property
    def is_old(self):
        return self.version <= "3.30.11"

    def before(self, release):
        return self.version < f"3.30.{release:02}"


class Run:
    """Its tables are by (year, season, sex); the benchmarks' year is FIRST - 3."""

    def __init__(self, model):
        self.m = m = model
        self.ages = np.arange(m.oldest + 1)
        self.lengths = [months / 12 for months in m.months]
        self.past = list(range(FIRST, FIRST + m.years))
        self.all = list(range(FIRST, FIRST + m.years + m.forecast))
        self.seasons, self.sexes = range(len(m.months)), range(m.sexes)
        self.spawn_season, self.spawn_time = self.place(m.spawn_month)
        if m.before(24):  # a share of the season, which is then used as one of a year
            self.spawn_time /= self.lengths[self.spawn_season]
        self.lag = m.settle_age or int(m.settle_season < self.spawn_season)
        self.n, self.z, self.ssb, self.spawned = {}, {}, {}, {}
        self._project()

    def place(self, month):
        time, season = (month - 1) / 12, 0
        while time >= self.lengths[season] - 1e-9 and season + 1 < len(self.lengths):
            time, season = time - self.lengths[season], season + 1
        return season, max(time, 0.0)

    def weight(self, year, season, sex, fleet=0):
        age = self.ages + 0.6 + sum(self.lengths[:season]) + 0.1 * fleet
        wobble = 1 + 0.1 * math.sin(year) * self.m.weights_vary
        return (2 - 0.4 * sex) * wobble * (1 - np.exp(-0.35 * age)) ** 3

    def fecundity(self, year):
        mature = (self.ages > 0) / (1 + np.exp(2 * (2.5 - self.ages)))
        return self.m.eggs * mature * self.weight(year, self.spawn_season, 0)

    def mortality(self, year, sex):
        trend = 1 + self.m.m_trend * (year - FIRST if year >= FIRST else 4.5)
        return (0.25 + 0.05 * sex + 0.3 / (1 + self.ages)) * trend + self.m.predation

    def selected(self, year, sex, fleet):
        middle = 1.5 + 0.3 * fleet + 0.2 * sex + 0.5 * (year % 7 > 3)
        return 0.9 / (1 + np.exp(1.5 * (middle - self.ages)))

    def kept(self, year, fleet):
        discards = fleet in self.m.discarding and not FIRST <= year < self.m.discards_from
        return np.minimum(0.3 + 0.2 * self.ages, 1) ** discards * (fleet not in self.m.bycatch)

    def dying(self, year, sex, fleet):
        return self.selected(year, sex, fleet) * (0.4 + 0.6 * self.kept(year, fleet))

    def mass(self, year, season, sex, fleet, lost=1.0):
        """For each selected fish, of those kept and a share of the others, which are light."""
        kept = self.kept(year, fleet)
        share = (kept + 0.8 * lost * (1 - kept)) / (kept + 0.8 * (1 - kept))
        return share * self.weight(year, season, sex, fleet)

    def f(self, year, season, fleet):
        if year in self.m.closed or fleet in self.m.idle:
            return 0.0
        return (0.3 + 0.2 * math.sin(year / 2 + fleet + season)) / len(self.m.fleets)

    def fishing(self):
        return range(1, len(self.m.fleets) + 1)

    def _project(self):
        m, first = self.m, self.m.settle_age
        alive = [np.where(self.ages > first, 900 * 0.62**self.ages, 0) for _ in self.sexes]
        for year in self.all:
            for season in self.seasons:
                if season == m.settle_season:
                    self.spawned[year - self.lag] = 1000 * math.exp(0.5 * math.sin(2.3 * year))
                for sex in self.sexes:
                    if season == m.settle_season:
                        share = 1 if m.sexes == 1 else (0.55, 0.45)[sex]
                        share *= math.exp(m.settle_delay * self.mortality(year, sex)[first])
                        alive[sex][first] = share * self.spawned[year - self.lag]
                    z = self.mortality(year, sex) + sum(
                        self.f(year, season, k) * self.dying(year, sex, k) for k in self.fishing()
                    )
                    self.n[year, season, sex], self.z[year, season, sex] = alive[sex].copy(), z
                    if season == self.spawn_season and sex == 0:
                        spawners = alive[sex] * np.exp(-z * self.spawn_time)
                        self.ssb[year] = m.female_fraction * spawners @ self.fecundity(year)
                    alive[sex] = alive[sex] * np.exp(-z * self.lengths[season])
            alive = [np.array([0, *own[:-2], own[-2] + own[-1]]) for own in alive]

    def met(self, year, season, sex):
        z = self.z[year, season, sex]
        return self.n[year, season, sex] * (1 - np.exp(-z * self.lengths[season])) / z

    def catch(self, year, season, fleet):
        """Selected, dead and retained, in weight and then in numbers."""
        totals, kept = np.zeros(6), self.kept(year, fleet)
        for sex in self.sexes:
            met = self.f(year, season, fleet) * self.met(year, season, sex)
            met = met * self.selected(year, sex, fleet)
            for at, lost in enumerate((1.0, 0.4, 0.0)):
                totals[at] += met @ self.mass(year, season, sex, fleet, lost)
                totals[at + 3] += met @ (kept + lost * (1 - kept))
        return totals

    def dead_catch(self, fleet):
        return [sum(self.catch(y, s, fleet)[1] for s in self.seasons) for y in self.past]

    def observed(self, year, season, fleet):
        return 1.01 * self.catch(year, season, fleet)[5 if fleet in self.m.in_numbers else 2]

    def surveys(self):
        """Each with its fleet's number."""
        own = iter(range(len(self.m.fleets) + 1, 99))
        return [(survey.fleet or next(own), survey) for survey in self.m.surveys]

    def fleet_count(self):
        return max([len(self.m.fleets), *(fleet for fleet, _ in self.surveys())])

    def vulnerable(self, year, fleet, survey):
        season, since = self.place(survey.month)
        if survey.units in (30, 34):
            return self.ssb[year - (season < self.spawn_season)] / (survey.units == 30 or 5000)
        if survey.units == 33:
            return self.spawned[year - self.lag * (season < self.spawn_season)]
        total = 0.0
        for sex in self.sexes:
            alive = self.n[year, season, sex] * np.exp(-since * self.z[year, season, sex])
            if survey.fleet:
                alive = self.met(year, season, sex)
            weight = self.weight(year, season, sex, fleet) ** (survey.units == 1)
            total += alive @ (weight * self.selected(year, sex, fleet))
        return total

    def expected(self, year, fleet, survey):
        q = survey.q * math.exp(survey.drift * (year - FIRST))
        return q * self.vulnerable(year, fleet, survey) ** (1 + survey.power)

    def survey_years(self):
        return self.past[2:]


def line(*parts):
    flat = [x for part in parts for x in (part if isinstance(part, np.ndarray) else [part])]
    return " ".join(x if isinstance(x, str) else f"{x:.6g}" for x in flat)


def report_text(run):
    """Only the columns and sections that tell something of the stock, and a few that do not."""
    m = run.m
    top = [
        f"#V{m.version}.00-safe;_Stock_Synthesis",
        "",
        "Data_File: data.ss",
        "Control_File: c.ss",
    ]
    sections = {**_settings(run), **_series(run), **_observations(run), **_by_age(run)}
    text = [*top, "", *(f"{'X' if m.is_old else 'Y'} {name} report:1" for name in sections)]
    for number, (name, lines) in enumerate(sections.items(), 1):
        title = name if m.before(16) else f"{name} report:{number}"
        text += ["", f"{title} {lines[0]}", *lines[1:]]
    return "\n".join(text) + "\n"


def _settings(run):
    m = run.m
    definitions = ["", line("Season_Durations" + ":" * (not m.is_old), *run.lengths)]
    if not m.is_old:
        timing = "Spawn_timing_in_season:" if m.before(24) else "spawntiming as frac. of year:"
        definitions += [f"Spawn_month: {m.spawn_month}", line(timing, run.spawn_time)]
        definitions.append(f"Empirical_wt_at_age(0,1): {m.is_empirical:d}")
    values = [("Eggs/kg_slope_wt_Fem", 0.1 * m.is_empirical)]  # which such a model does not use
    values += [("FracFemale_GP_1", m.female_fraction), ("SR_LN(R0)", math.log(1000))]
    values += [(f"SR_shape{at}", value) for at, value in enumerate(m.curve[1:])]
    values += [("SR_sigmaR", 0.5), ("SR_regime", 0), ("SR_autocorr", 0.3)]
    rows = [line(at, name, value, "_ -1") for at, (name, value) in enumerate(values, 1)]
    for fleet, survey in run.surveys():
        phase = "_ -1" if survey.is_fixed else "9 1"
        rows.append(line(20, f"LnQ_base_{survey.name}({fleet})", math.log(survey.q), phase))
        if survey.power:
            rows.append(line(21, f"Q_power_{survey.name}({fleet})", survey.power, "9 1"))
    derived = ["SSB_Virgin 2000 1", "Recr_Virgin 1000 1"]
    if m.has_benchmarks:
        derived += ["SSB_unfished 2200 1", "Recr_unfished 1000 1", "SPR_Btgt 0.4 1"]
    return {
        "DEFINITIONS": definitions,
        "PARAMETERS": ["", "Num Label Value Active_Cnt Phase", *rows],
        "DERIVED_QUANTITIES": ["", "SPR_report_basis: 1-SPR", *derived],
    }


def _series(run):
    m, catches, series = run.m, [], []
    kinds = ["sel(B)", "dead(B)", "retain(B)", "sel(N)", "dead(N)", "retain(N)", "obs_cat", "F"]
    for year in run.all:
        for season in run.seasons:
            cells = [1, year, "TIME" if year in run.past else "FORE", season + 1]
            cells.append(run.ssb[year] if season == run.spawn_season else "_")
            for k in run.fishing():
                catch, seen = run.catch(year, season, k), run.observed(year, season, k)
                cells += [catch, seen, run.f(year, season, k)]
                if year in run.past:
                    row = (k, m.fleets[k - 1], year, season + 1, seen, seen / 1.01, 1, 0.02)
                    catches.append(line(*row))
            series.append(line(*cells))
    headings = " ".join(f"{kind}:_{k}" for k in run.fishing() for kind in kinds)
    spawned = [line(y, run.ssb[y], run.spawned.get(y, 1000.0)) for y in run.all]
    name = "Name" if m.is_old else "Fleet_Name"
    return {
        "CATCH": ["", f"Fleet {name} Yr Seas Obs Exp Mult se", "1 a INIT 1 0 0 1 0", *catches],
        "TIME_SERIES": ["BioSmry_age:_1", f"Area Yr Era Seas SpawnBio {headings}", *series],
        "SPR_series": ["", "Yr Era SPR", "1990 TIME 0.5"],
        "SPAWN_RECRUIT": [f"Function: {m.curve[0]}", "Yr SpawnBio pred_recr", "Virg 1 1", *spawned],
    }


def _observations(run):
    m, rows, settings = run.m, [], []
    for fleet, survey in run.surveys():
        settings.append(line(fleet, 3 if survey.power else 1, 0, survey.units, -survey.is_normal))
        for year in run.survey_years():
            seen, expected = run.vulnerable(year, fleet, survey), run.expected(year, fleet, survey)
            value = expected * math.exp(0.2 * math.cos(5 * year))
            when = [year + (survey.month - 1) / 12] if m.is_old else [survey.month]
            error = 0.2 * (value if survey.is_normal else 1)
            use = -1 if year == run.past[3] else 1
            cells = (seen ** (1 + survey.power), value, expected, survey.q, error, "_", use)
            rows.append(line(fleet, survey.name, year, *when, *cells))
    when, size = ("Yr.frac", "Nsamp") if m.is_old else ("Month", "Nsamp_adj")
    samples = [line(1, year, 1, 0, 1, 1, 20, "_ _", 40, 55) for year in run.past[-4:]]
    columns = f"Part Ageerr Lbin_lo Lbin_hi SuprPer Use {size} effN"
    if m.before(2):  # the rows lack three of the columns; the first is of discards
        columns = "Mkt Ageerr Lbin_lo Lbin_hi Nsamp effN Like 5% Mean 95% SuprPer Use"
        parts = zip(run.past[-5:], (1, 0, 0, 0, 0), strict=True)
        samples = [line(1, year, 1, part, 1, 1, 20, 40, 55, 9, "_ _") for year, part in parts]
    bins = [line(age, np.zeros(len(run.ages))) for age in range(m.oldest - 1, 0, -1)]
    key = ["KEY: 1", line("mean", run.ages + 0.5), line("SD", 0.2 + 0.05 * run.ages), *bins]
    return {
        "INDEX_2": [
            "",
            f"Fleet Fleet_name Yr {when} Vuln_bio Obs Exp Calc_Q SE SuprPer Use",
            *rows,
        ],
        "INDEX_1": ["", "Fleet Link Float Num=0/Bio=1 Err_type", *settings],
        "FIT_AGE_COMPS": ["", f"Fleet Yr Seas {columns}", *samples],
        "AGE_AGE_KEY": ["", *key],
    }


def _by_age(run):
    m, ages = run.m, line(run.ages)
    factors, numbers, caught, weights = [], [], [], []
    for year in [FIRST - 3, *run.all]:
        known = float(year >= FIRST or m.has_benchmarks)
        for season, sex in np.ndindex(len(m.months), m.sexes):
            when = (year, season + 1, sex + 1, sex + 1, "label")
            if season == run.spawn_season and sex == 0:
                factors.append(line("Fecund NA", *when, known * run.fecundity(year)))
            for k in range(1, run.fleet_count() + 1):
                selected, f = known * run.selected(year, sex, k), run.f(year, season, k)
                factors.append(line("Asel2", k, *when, selected))
                factors.append(line("bodywt", k, *when, known * run.weight(year, season, sex, k)))
                if k in run.fishing() and not m.before(13):
                    factors.append(line("F", k, *when, f * selected))
                if k in run.fishing() and m.version >= "3.30.24":
                    factors.append(line("Fdead", k, *when, known * f * run.dying(year, sex, k)))
                if k in run.fishing() and year >= FIRST:
                    dead = f * run.dying(year, sex, k) * run.met(year, season, sex)
                    caught.append(line(k, sex + 1, "XX", year, season + 1, dead))
                if k in run.fishing() and year == run.all[-1]:
                    for name, lost in (("sel*wt", 1.0), ("dead*wt", 0.4)):
                        mass = run.mass(year, season, sex, k, lost)
                        factors.append(line(name, k, *when, selected * mass))
                    factors.append(line("sel_nums", k, *when, selected))
                    factors.append(line("dead_nums", k, *when, run.dying(year, sex, k)))
            if year <= FIRST or m.weights_vary or not m.is_old:
                weights.append(line(sex + 1, *when[:2], known * run.weight(year, season, sex)))
            if year >= FIRST:
                start, z = run.n[year, season, sex], run.z[year, season, sex]
                middle = start * np.exp(-z * run.lengths[season] / 2)
                numbers += [
                    line(1, sex + 1, sex + 1, *when[:2], moment, values)
                    for moment, values in (("B", start), ("M", middle))
                ]
    sex = "Gender" if m.is_old else "Sex"
    return {
        "AGE_SELEX": ["", "Asel_is", f"Factor Fleet Yr Seas {sex} Morph Label {ages}", *factors],
        "NUMBERS_AT_AGE": ["", f"Area {sex} Morph Yr Seas Beg/Mid {ages}", *numbers],
        "CATCH_AT_AGE": ["", f"Fleet {sex} XX Yr Seas {ages}", *caught],
        **_mortality(run, sex),
        "MEAN_BODY_WT(begin)" if m.before(16) else "MEAN_BODY_WT(Begin)": [
            "as read from wtatage.ss" * m.is_empirical,
            f"Morph Yr Seas {ages}",
            *weights,
        ],
        "MEAN_SIZE_TIMESERIES": ["", f"Morph Yr Seas {ages}", line(1, FIRST + 1, 1, run.ages)],
    }


def _mortality(run, sex):
    m, ages = run.m, line(run.ages)
    places = list(np.ndindex(len(m.months), m.sexes))
    if m.before(20):
        dates = {"": run.all[-1], "_Bmark": FIRST - 3, "_endyr": run.past[-1]}
        return {
            f"Natural_Mortality{ending}": [
                "",
                f"{sex} Seas {ages}",
                *(line(x + 1, s + 1, run.mortality(year, x)) for s, x in places),
            ]
            for ending, year in dates.items()
        }
    rows = ["", "Method: 0", *["area 0 is without the predators"] * (m.predation > 0)]
    rows.append(f"Area Sex Yr Seas Era {ages}")
    for area in (0, 1) if m.predation else (1,):
        for year in [FIRST - 3, *run.all]:
            era = "TIME" if year >= FIRST else "BENCH  TIME" if m.before(22) else "BENCH"
            for s, x in places:
                rate = run.mortality(year, x) - m.predation * (area == 0)
                known = float(year >= FIRST or m.has_benchmarks)
                rows.append(line(area, x + 1, year, s + 1, era, known * rate))
    return {"Natural_Mortality": rows}


def data_text(run):
    """The data file. Fleet 1 has four yearly samples, each of 1, 2, 3... fish at ages 1 and up."""
    m, count, bins = run.m, run.fleet_count(), run.ages[1:-1]
    names = dict(enumerate(m.fleets, 1)) | {k: s.name for k, s in run.surveys() if not s.fleet}
    units = {fleet: survey.units for fleet, survey in run.surveys()}
    controls = ["-1 0.001 0 0 0 0" + ("" if m.is_old else " 1")] * count
    fish = np.tile(bins, m.sexes)
    rows = [
        "#C a model for tests",
        line(FIRST, run.past[-1], len(m.months), *m.months, 2, m.spawn_month),
        line(m.sexes, m.oldest, 1, count),
        *(line(1 if k in run.fishing() else 3, -1, 1, 1, 0, name) for k, name in names.items()),
        *(
            line(y, s + 1, k, run.observed(y, s, k), 0.02)
            for y in run.past
            for s in run.seasons
            for k in run.fishing()
        ),
        "-9999 0 0 0 0",
        *(line(k, units.get(k, 1), 0, 0) for k in names),
        *(
            line(year, survey.month, k, run.expected(year, k, survey), 0.2)
            for k, survey in run.surveys()
            for year in run.survey_years()
        ),
        "-9999 1 1 1 1",
        "0 # discards",
        *("1 # mean sizes", "30", "1995 7 1 0 2 1.5 0.1", "-9999 0 0 0 0 0 0"),
        *("2 # length bins", "2 10 70", "1 # lengths", *controls, "2", "10 40"),
        *(line(1995, 7, 1, 0, 0, 9, np.ones(2 * m.sexes)), line(-9999, np.zeros(5 + 2 * m.sexes))),
        *(line(len(bins)), line(bins), "1", line(run.ages + 0.5), line(0.2 + 0.05 * run.ages)),
        *(*controls, "1"),
        *(line(year, 7, 1, 3, 0, 1, -1, -1, 80, fish) for year in run.past[-4:]),
        line(FIRST, 7, 1, 3, 0, 1, 2, 2, 15, fish),  # at one length
        line(FIRST, 7, -1, 3, 0, 1, -1, -1, 15, fish),  # switched off
        line(-9999, np.zeros(8 + len(fish))),
        "999",
    ]
    return "\n".join(rows) + "\n"

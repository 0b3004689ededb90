"""What a check found, in words."""

import math

import pandas as pd

from simtest.study.store.results import Results

_SHOWN = 10


def complaints(scenario: str, comparisons: pd.DataFrame, limits: pd.DataFrame) -> list[str]:
    """A scenario's values that moved, the furthest first, and then its broken limits."""
    own = comparisons[comparisons["scenario"] == scenario]
    moved, lines = own[~own["passed"].astype(bool)], []
    if len(moved):
        lines.append(
            f"{len(moved):,} of {len(own):,} values moved from the baseline. The furthest:"
        )
        distance = (moved["change"].abs() / moved["allowed"]).fillna(math.inf)
        order = moved.assign(is_error=moved["measure"].str.endswith("_mcse"), nearness=-distance)
        for row in order.sort_values(["is_error", "nearness"]).head(_SHOWN).to_dict("records"):
            was, now = (
                f"{v:.7g}" if pd.notna(v) else "absent" for v in (row["baseline"], row["value"])
            )
            size = (
                f" ({row['change']:+.3g}; allowed {row['allowed']:.2g})"
                if pd.notna(row["change"])
                else ""
            )
            lines.append(f"  {row['measure']} was {was}, is {now}{size}: {row['where']}")
    broken = limits[(limits["scenario"] == scenario) & ~limits["passed"].astype(bool)]
    for name, rows in broken.groupby("expectation", sort=False):
        first = rows.iloc[0]
        bounds = " and ".join(
            f"{side} {first[side]:g}" for side in ("above", "below") if pd.notna(first[side])
        )
        lines.append(
            f"expect.{name}: {first['measure']} should be {bounds}. Rows that are not: {len(rows)}"
        )
        for row in rows.head(_SHOWN).to_dict("records"):
            error = f" +/- {row['mcse']:.2g}" if pd.notna(row["mcse"]) else ""
            value = f"{row['value']:.4g}{error}" if pd.notna(row["value"]) else "absent"
            lines.append(f"  {value}: {row['where']}")
    return lines


def likely_causes(baseline: Results, new: Results, *, statistical: bool) -> list[str]:
    """What differs between the two runs, besides their values."""
    lines = []
    if not statistical and baseline.record["cases"] != new.record["cases"]:
        lines.append("The baseline has other cases, seeds or replicates: try --statistical.")
    now = new.record["versions"]
    changed = [
        f"{name} {version} (now {now[name]})"
        for name, version in baseline.record["versions"].items()
        if now.get(name, version) != version
    ]
    if changed:
        remedy = "" if statistical else " If only that has changed, try --statistical."
        lines.append(f"The baseline was made with {', '.join(changed)}.{remedy}")
    return lines

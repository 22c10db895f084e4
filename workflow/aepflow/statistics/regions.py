"""Ranks each region's partners by their correlation, and selects the best-connected regions."""

from collections import Counter
from collections.abc import Sequence

import pandas as pd

from aepflow.model.electrodes import find_channel
from aepflow.statistics.settings import CHANNEL, SUBJECT
from aepflow.statistics.table import LongTable, levels_of

MEASURE = "region_correlation"
SELECTED_REGIONS = 2
RANK_COLUMNS = {
    "condition": "The condition.",
    "region": "The region whose partners are ranked.",
    "rank": "1 is the partner that it correlates with most.",
    "partner": "The other region.",
    "correlation": "The mean over subjects of r between the two regions.",
    "n": "How many subjects have that r.",
}


def rank_partners(table: LongTable, conditions: Sequence[str]) -> pd.DataFrame:
    """The rank table, of ``conditions`` or else of all. A subject's sessions are averaged first."""
    rows = table.labels[table.labels["measure"] == MEASURE]
    if conditions:
        rows = rows[rows["condition"].isin(conditions)]
    rows = rows.assign(r=table.values_of(rows)).dropna(subset="r")
    rows = rows.rename(columns={CHANNEL: "region", "label": "partner"})
    pair = ["condition", "region", "partner"]
    of_subject = rows.groupby([*pair, SUBJECT], observed=True, sort=False)["r"].mean().reset_index()
    grouped = of_subject.groupby(pair, observed=True, sort=False)["r"]
    ranks = grouped.agg(correlation="mean", n="count").reset_index()
    of_region = ranks.groupby(["condition", "region"], observed=True, sort=False)
    ranks = ranks.assign(
        rank=of_region["correlation"].rank(method="first", ascending=False).astype(int),
        place=of_region.ngroup(),
    )
    return ranks.sort_values(["place", "rank"])[list(RANK_COLUMNS)]


def select_regions(ranks: pd.DataFrame) -> list[str]:
    """The regions most often ranked first, ties going to the higher mean r; in table order."""
    firsts = Counter(ranks["partner"][ranks["rank"] == 1])
    mean_r = ranks.groupby("partner", observed=True)["correlation"].mean()
    best = sorted(firsts, key=lambda region: (-firsts[region], -mean_r[region]))
    return [region for region in levels_of(ranks, "region") if region in best[:SELECTED_REGIONS]]


def analysed_channels(table: LongTable, wanted: Sequence[str]) -> list[str]:
    """Those of ``wanted`` that have a correlation in any subject, as the table spells them."""
    rows = table.labels[(table.labels["measure"] == "correlation") & pd.notna(table.values)]
    known = levels_of(rows, CHANNEL)
    found = (find_channel(name, known) for name in wanted)
    return list(dict.fromkeys(known[index] for index in found if index is not None))

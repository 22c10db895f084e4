"""The papers' own tables give the papers' own figures."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from aepflow.model.bundle import RESOURCES
from aepflow.statistics import regions
from aepflow.statistics.table import LongTable

PUBLISHED = RESOURCES / "published"
POWER = PUBLISHED / "ignatious2021_band_power.tsv"
FOUR_CELLS = "--value power_db --where band=20-25,25-30 --where condition=antiphasic,homophasic"
PER_CELL = "--within condition --by channel,band"
TABLE_2 = {
    "CC-CF": 0.8989,
    "CC-CB": 0.8040,
    "CB-RP": 0.7836,
    "CB-LP": 0.7524,
    "CB-CF": 0.6625,
    "CC-RP": 0.6414,
    "LP-RP": 0.6157,
    "CC-LP": 0.5875,
    "CF-RP": 0.5418,
    "CF-LP": 0.4759,
}


def test_ignatious_paired_tests(stats_command):
    found = stats_command(POWER, f"{FOUR_CELLS} {PER_CELL} --test paired --correct bonferroni")
    assert " ".join(found) == (
        "name channel band effect test n statistic df1 df2 p p_adjusted effect_size ci_low ci_high "
        "note"
    )
    assert list(found.channel + " " + found.band) == [
        "Cz 20-25",
        "Cz 25-30",
        "Pz 20-25",
        "Pz 25-30",
    ]
    assert list(found.statistic) == approx([4.2022, 3.8656, 2.5001, 3.1439], abs=5e-5)
    assert list(found.p) == approx([0.00299, 0.00477, 0.03694, 0.01372], abs=5e-6)
    assert list(found.p_adjusted) == approx(list(4 * found.p))
    assert set(zip(found.effect, found.n, found.df1, strict=True)) == {("condition", 9, 8)}


def test_one_of_all_twelve_tests_survives_bonferroni(stats_command):
    found = stats_command(POWER, f"--value power_db {PER_CELL} --test paired --correct bonferroni")
    (survivor,) = found[found.p_adjusted < 0.05].itertuples()
    assert (len(found), survivor.channel, survivor.band) == (12, "Cz", "20-25")
    assert survivor.p_adjusted == approx(0.0359, abs=5e-5)
    assert "Bonferroni over 12 tests" in survivor.note


def test_ignatious_assumptions(stats_command):
    found = stats_command(POWER, f"{FOUR_CELLS} {PER_CELL} --test assumptions")
    normality = [0.642, 0.762, 0.396, 0.453, 0.693, 0.415, 0.676, 0.633]
    assert list(found.p[found.test == "shapiro-wilk"]) == approx(normality, abs=5e-4)
    assert list(found.note[found.test == "shapiro-wilk"]) == ["antiphasic", "homophasic"] * 4
    assert list(found.p[found.test == "levene"]) == approx([0.900, 0.905, 0.744, 0.895], abs=5e-4)


@pytest.mark.parametrize(
    ("test", "df2", "f", "p"),
    [
        ("anova-blocked", 56, [8.508, 57.165, 2.597], ["0.0051", "0.0000", "0.113"]),
        ("anova", 8, [4.816, 11.778, 25.855], ["0.0595", "0.0089", "0.0009"]),
    ],
)
def test_ignatious_anovas(stats_command, test, df2, f, p):
    found = stats_command(POWER, f"{FOUR_CELLS} --test {test} --within channel,band,condition")
    assert list(found.effect[:4]) == ["channel", "band", "condition", "channel:band"]
    assert list(found.statistic[:3]) == approx(f, abs=5e-4)
    assert [f"{ours:.{len(text) - 2}f}" for ours, text in zip(found.p, p, strict=False)] == p
    assert set(zip(found.df1, found.df2, strict=True)) == {(1, df2)}


def test_ignatious_areas(stats_command):
    flags = "--value area --test count --within condition --by channel"
    found = stats_command(PUBLISHED / "ignatious2021_area.tsv", flags)
    assert found[["channel", "statistic", "n"]].to_numpy().tolist() == [["Cz", 8, 9], ["Pz", 7, 9]]
    assert list(found.p) == approx([2 * 10 / 512, 2 * 46 / 512])


def test_ignatious_ranks_select_the_central_regions():
    pairs = [(*pair.split("-")[::way], r) for pair, r in TABLE_2.items() for way in (1, -1)]
    frame = pd.DataFrame(pairs, columns=["channel", "label", "r"])
    frame = frame.assign(subject="01", condition="antiphasic", measure="region_correlation")
    table = LongTable(frame.drop(columns="r").astype("category"), np.array(frame.r))
    ranks = regions.rank_partners(table, ["antiphasic"])
    order = {region: " ".join(own.partner) for region, own in ranks.groupby("region")}
    assert order == {
        "CC": "CF CB RP LP",
        "CB": "CC RP LP CF",
        "LP": "CB RP CC CF",
        "RP": "CB CC LP CF",
        "CF": "CC CB RP LP",
    }
    assert regions.select_regions(ranks) == ["CC", "CB"]


def test_haywood_anova(stats_command):
    flags = "--value amplitude_uv --test anova --within hemisphere,position"
    found = stats_command(PUBLISHED / "haywood2015_bic.tsv", flags)
    assert list(found.effect) == ["hemisphere", "position", "hemisphere:position"]
    assert list(found.statistic[:2]) == approx([7.071, 4.929], abs=5e-4)
    assert set(zip(found.df1, found.df2, strict=True)) == {(1, 9)}


def test_haywood_mcnemar(stats_command):
    flags = "--value detected --test mcnemar --within measure"
    found = stats_command(PUBLISHED / "haywood2015_detection.tsv", flags)
    assert list(found.test) == ["mcnemar", "mcnemar-exact", "detection-rate", "detection-rate"]
    assert (found.statistic[0], found.p[0]) == (approx(7.111, abs=5e-4), approx(0.0077, abs=5e-5))
    assert found.p[1] == approx(2 / 2**9)
    assert list(found.effect_size) == approx([0.9, 0.9, 0.9, 0])

"""The rank table of the regions, and the channels that it selects."""

from aepflow.jobs.results.long_table import read_long_table
from aepflow.jobs.running import RunningJob
from aepflow.jobs.specs.group import ChannelSelection
from aepflow.statistics import regions
from aepflow.storage.files import write_json
from aepflow.storage.tables import write_table


def run(settings: ChannelSelection, job: RunningJob) -> None:
    task, members = settings.task, settings.regions
    table = read_long_table(
        [job.layout.group(task, "measures.tsv")], [regions.MEASURE, "correlation"]
    )
    ranks = regions.rank_partners(table, settings.conditions)
    selected = regions.select_regions(ranks)
    channels = regions.analysed_channels(table, [c for region in selected for c in members[region]])
    write_table(
        job.layout.group(task, "ranks.tsv"), regions.RANK_COLUMNS, ranks.to_numpy().tolist()
    )
    write_json(
        job.layout.group(task, "selection.json"), {"regions": selected, "channels": channels}
    )

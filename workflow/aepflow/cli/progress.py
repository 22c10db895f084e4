"""Turns Snakemake's running commentary into one line per finished job."""

import logging
from typing import Any

_ALREADY_SAID = (
    "Error in ",
    "Exiting because",
    "At least one job did not",
    "WorkflowError:\nAt least",
)


class Progress(logging.Filter):
    """Failures are left to the summary, which knows their causes."""

    def __init__(self, show_plan: bool) -> None:
        super().__init__()
        self._show_plan = show_plan
        self._titles: dict[int, str] = {}
        self._finished: list[str] = []

    def filter(self, record: logging.LogRecord) -> bool:
        event, fields = str(getattr(record, "event", "")), vars(record)
        message = record.getMessage()
        if event == "job_info":
            self._titles[fields["jobid"]] = _title(fields)
        elif event == "job_finished":
            self._finished.append(self._titles.get(fields.get("job_id", -1), ""))
        elif event == "progress":
            # The last of Snakemake's jobs, `all`, does nothing.
            for title in filter(None, self._finished):
                print(f"[{fields['done']}/{fields['total'] - 1}] {title}", flush=True)
            self._finished.clear()
        elif event == "run_info" or message.startswith("Nothing to be done"):
            return self._show_plan
        if event in ("job_error", "group_error") or "CalledProcessError" in message:
            return False
        if record.levelno >= logging.WARNING:
            return not message.startswith(_ALREADY_SAID)
        return "submitted" in message


def _title(fields: dict[str, Any]) -> str:
    name = fields.get("wildcards", {}).get("name")
    return f"{fields['rule_name']} {name}" if name else ""

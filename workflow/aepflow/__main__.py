"""``python -m aepflow`` is the ``aepflow`` command."""

from aepflow.cli import main

raise SystemExit(main())

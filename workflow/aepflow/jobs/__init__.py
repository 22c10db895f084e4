"""One thin module per step, each with ``run(settings, job)``: read, call, write."""

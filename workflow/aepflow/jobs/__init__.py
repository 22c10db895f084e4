"""One thin module per step, each with ``run(job)``: read, call, write."""

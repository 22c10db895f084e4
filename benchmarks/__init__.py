"""Speed, memory and accuracy, measured in one run. See docs/performance.md."""

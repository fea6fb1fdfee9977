"""The suites behind docs/benchmarks.md. Each module has `run(data)`, which yields Markdown."""

"""The console: a local web page for running and reviewing exams (docs/console.md)."""

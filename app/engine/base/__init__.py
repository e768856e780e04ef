"""What every stage uses: array helpers, the error, and the running of tasks."""

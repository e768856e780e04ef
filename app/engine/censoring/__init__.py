"""Finding out how follow-up depends on the subjects, so that scores can undo it."""

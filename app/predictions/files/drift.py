"""A file's rows, with the columns that say whose they are."""

from app.predictions import drift
from app.predictions.files.upload import UploadedRows
from app.tables.names import Names


class TalliedRows(UploadedRows):
    def start_tally(self) -> drift.Tally | None:
        """From now on, its tables also hold the columns that the tally reads."""
        design = drift.Design.of(
            self._model.card.roles, Names(self._spool.names), self.copied.id_column
        )
        if tally := drift.tally_for(self._model, design, self.n_rows):
            self._used |= design.columns
        return tally

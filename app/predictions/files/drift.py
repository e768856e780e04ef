"""A file's rows, with the columns that say whose they are."""

from app.predictions import drift
from app.predictions.files.upload import UploadedRows
from app.tables.names import Names


class TalliedRows(UploadedRows):
    def start_tally(self) -> drift.Tally | None:
        """From now on, its tables also hold the columns that the tally reads."""
        roles, names = self._model.card.roles, Names(self._spool.names)
        design = drift.Design.of(roles, names)
        if not (design.subject or design.count):  # the copied id may be a row's, so it comes last
            design = drift.Design.of(roles, names, self.copied.id_column)
        if tally := drift.tally_for(self._model, design, self.n_rows):
            self._used |= design.columns
        return tally

"""The codes of warnings: reading a file."""

from app.codes.entries import Place, Topic, WarningCode

TOPIC = Topic(
    title="Reading a file",
    introduction="These warnings say how a file was read. The options that they name are form "
    "fields of the upload, and [the reference on files](files.md) lists them.",
    entries=[
        WarningCode(
            "encoding_guessed",
            [Place.UPLOADS, Place.PREDICTED_FILES],
            meaning="The file is not UTF-8, so its encoding was guessed. The message shows a "
            "sample word as it was read.",
            cure="If the sample looks wrong, set the option `encoding`.",
        ),
        WarningCode(
            "files_joined",
            [Place.UPLOADS, Place.PREDICTED_FILES],
            meaning="The zip file holds several tables with the same header, and they are read as "
            "one table.",
            cure="If one of the files is a copy of another, or is meant for testing, send the zip "
            "without it.",
        ),
        WarningCode(
            "other_sheets",
            [Place.UPLOADS, Place.PREDICTED_FILES],
            meaning="The workbook has several sheets, and only the sheet that the message names is "
            "read.",
            cure="To read another sheet, set the option `sheet`.",
        ),
        WarningCode(
            "extra_header_rows",
            [Place.UPLOADS, Place.PREDICTED_FILES, Place.OUTCOMES, Place.FORECASTS],
            meaning="The first rows below the header seem to hold descriptions of the columns, "
            "such as units, instead of subjects. They are kept.",
            cure="If they are descriptions, upload the file with their lines in the option "
            "`skip_lines`.",
        ),
        WarningCode(
            "total_row",
            [Place.UPLOADS, Place.PREDICTED_FILES, Place.OUTCOMES, Place.FORECASTS],
            meaning="The last rows seem to hold totals or notes instead of subjects. They are "
            "kept.",
            cure="If they are totals or notes, upload the file with their lines in the option "
            "`skip_lines`.",
        ),
        WarningCode(
            "repeated_header",
            [Place.UPLOADS, Place.PREDICTED_FILES],
            meaning="A line repeats the header, as happens when files are concatenated. That line "
            "is left out.",
            cure="No action is needed.",
        ),
        WarningCode(
            "lines_skipped",
            [Place.PREDICTED_FILES],
            meaning="Rows below the header are left out, because the same rows were skipped in the "
            "model's training file.",
            cure="No action is needed.",
        ),
        WarningCode(
            "empty_rows",
            [Place.PREDICTED_FILES],
            meaning="Rows with no value at all are left out, so the answer has fewer rows than the "
            "file.",
            cure="Match the predictions to your rows by `line` or `id`, and not by position.",
        ),
        WarningCode(
            "repeated_name",
            [Place.UPLOADS, Place.PREDICTED_FILES, Place.TRAINING, Place.OTHER_DATA],
            meaning="Several columns have the same name. The first keeps it, the second becomes "
            "`name_2`, and so on. For an existing model, the warning can also mean that a name was "
            "repeated in training and no longer is.",
            cure="Check that the column in use is the one that you mean, or give each column its "
            "own name.",
        ),
        WarningCode(
            "unnamed_column",
            [Place.UPLOADS, Place.PREDICTED_FILES],
            meaning="A column has no name, and is given one. If it seems to label the rows, or is "
            "part of a data frame's index, it is not used as a feature by default.",
            cure="To use such a column as a feature, list it in `features`.",
        ),
        WarningCode(
            "row_numbers",
            [Place.UPLOADS, Place.PREDICTED_FILES],
            meaning="The first column has no name and holds row numbers, as R and pandas write "
            "them. It is left out.",
            cure="No action is needed. To keep the column, give it a name in the file.",
        ),
        WarningCode(
            "nested_column",
            [Place.UPLOADS],
            meaning="A column of a Parquet file holds lists or records, and is left out.",
            cure="If you need its values, flatten them into columns of single values.",
        ),
        WarningCode(
            "binary_column",
            [Place.UPLOADS],
            meaning="A column of a Parquet file holds bytes that are not valid text, and is left "
            "out.",
            cure="If the bytes are text, set the option `encoding`.",
        ),
        WarningCode(
            "date_out_of_range",
            [Place.UPLOADS, Place.PREDICTED_FILES],
            meaning="A date in a SAS, SPSS or Stata file lies outside the years 1 to 9999. It "
            "stays a number, and is refused if it is later needed as a date.",
            cure="Correct the date, or make it missing in the file.",
        ),
        WarningCode(
            "partly_labelled",
            [Place.UPLOADS, Place.PREDICTED_FILES, Place.TRAINING],
            meaning="Only some values of an SPSS or Stata column have labels, such as 99 for "
            '"refused". The column is read by its values, so 99 counts as a number.',
            cure='If a labelled value means "unknown", declare it as missing in the file. The '
            "option `missing` has the same effect, but in every column.",
        ),
    ],
)

"""The codes of warnings: columns and their values."""

from app.codes.entries import Place, Topic, WarningCode

TOPIC = Topic(
    title="Columns and their values",
    introduction="These warnings say how the cells of a column were understood. Training repeats "
    "most of them for the columns that it uses as features. See [the guide to preparing "
    "data](../guides/preparing-data.md).",
    entries=[
        WarningCode(
            "not_a_number",
            [Place.UPLOADS],
            meaning="Most cells of a column are numbers, but some hold other text, such as `>90`. "
            "Training refuses the column as a numeric feature.",
            cure="Correct those cells, or list their text in the option `missing` if it means "
            '"unknown". If all the values are codes, name the column in `factors` when you train.',
        ),
        WarningCode(
            "looks_numeric",
            [Place.UPLOADS, Place.TRAINING],
            meaning="A column is read as labels, but seems to hold numbers with differing units or "
            "with bounds, such as `80+ years`. As labels, the values have no order.",
            cure="Convert all cells to one unit, and write a number in place of each bound or "
            "word. Merely removing different units would mix their scales.",
        ),
        WarningCode(
            "leading_zeros",
            [Place.UPLOADS, Place.TRAINING],
            meaning="A column is read as numbers, but some cells have leading zeros, as postal "
            "codes do.",
            cure="If the values are codes, name the column in `factors` when you train.",
        ),
        WarningCode(
            "decimal_comma",
            [Place.UPLOADS],
            meaning="Commas separate the columns, and cells such as `1,5` are read as numbers with "
            "a decimal comma.",
            cure="If those cells are lists of codes, set the option `decimal` to `.`.",
        ),
        WarningCode(
            "similar_labels",
            [Place.UPLOADS, Place.TRAINING],
            meaning="Some labels differ only in letter case, character width or a final full stop, "
            "such as `Male` and `male`. They are treated as different labels.",
            cure="If they mean the same, spell them alike in the file.",
        ),
        WarningCode(
            "missing_token_in_text",
            [Place.UPLOADS, Place.TRAINING],
            meaning="A column of labels holds a text that is read as missing by default, such as "
            "`NA`, but that could be a real label.",
            cure="If it is a label, upload with the option `missing`, and leave that text out of "
            "its list.",
        ),
        WarningCode(
            "token_is_label",
            [Place.UPLOADS, Place.TRAINING],
            meaning='A text that usually means "missing" is read as a label, because the option '
            "`missing` replaces the default list.",
            cure='If the text means "missing" here, add it to the option `missing`.',
        ),
        WarningCode(
            "token_among_numbers",
            [Place.UPLOADS, Place.TRAINING],
            meaning="A number in the option `missing`, such as 99, lies within the range of this "
            "column's other values, so it may be a real value here. The option applies to every "
            "column.",
            cure="If these are real values, make the unknown cells blank in the file, and upload "
            "it without that number in `missing`.",
        ),
        WarningCode(
            "spreadsheet_error",
            [Place.UPLOADS, Place.TRAINING, Place.PREDICTIONS, Place.OTHER_DATA],
            meaning="A cell holds a spreadsheet's error, such as `#DIV/0!` or `#VALUE!`. It is "
            "read as missing.",
            cure="If the value is known, correct the formula.",
        ),
        WarningCode(
            "date_column",
            [Place.UPLOADS, Place.TRAINING],
            meaning="A column holds dates. It can serve in `time`, but it is left out of the "
            "features.",
            cure="To use the information as a feature, upload a number that is derived from the "
            "date, such as an age.",
        ),
        WarningCode(
            "looks_like_id",
            [Place.UPLOADS, Place.TRAINING],
            meaning="A column has a different value in every row, and looks like an identifier.",
            cure="If it is one, give it as `id_column` or list it in `exclude` when you train.",
        ),
        WarningCode(
            "constant_column",
            [Place.TRAINING],
            meaning="A feature has the same value in every row, so no tree can split on it.",
            cure="List the column in `exclude`, so that predictions do not have to send it.",
        ),
        WarningCode(
            "empty_column",
            [Place.TRAINING],
            meaning="A feature is missing in every row, so no tree can split on it.",
            cure="Check the export that made the file, or list the column in `exclude`.",
        ),
    ],
)

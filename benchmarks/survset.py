"""Writes SurvSet's tables of one row per subject and one kind of event as CSV.

python survset.py FOLDER [NAME ...], in the peers' environment
"""

import sys
from pathlib import Path

from SurvSet.data import SurvLoader

_MOST_ROWS = 3000

if __name__ == "__main__":
    loader = SurvLoader()
    for name in sys.argv[2:] or loader.df_ds.loc[~loader.df_ds["is_td"], "ds"]:
        table = loader.load_dataset(ds_name=name)["df"].drop(columns="pid")
        if not table["event"].isin([0, 1]).all():
            continue
        table = table[table["time"] >= 0].sample(frac=1, random_state=0).head(_MOST_ROWS)
        for column in table.filter(regex="^fac_"):
            table[column] = "=" + table[column].astype(str)  # so that no label reads as a number
        table.to_csv(Path(sys.argv[1]) / f"{name}.csv", index=False)

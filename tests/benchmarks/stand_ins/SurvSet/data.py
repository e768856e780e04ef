"""Stands in for SurvSet, with one table for the benchmark to keep and two for it to skip."""

import numpy as np
import pandas as pd


class SurvLoader:
    df_ds = pd.DataFrame({"ds": ["plain", "causes", "spells"], "is_td": [False, False, True]})

    def load_dataset(self, ds_name):
        rng, pid = np.random.default_rng(0), np.arange(90)
        age = rng.normal(size=len(pid))
        columns = {"pid": pid, "time": rng.exponential(np.exp(-2 * age))}
        columns["event"] = pid % 3 if ds_name == "causes" else (pid % 4 > 0).astype(int)
        return {"df": pd.DataFrame(columns | {"num_age": age, "fac_stage": pid % 2})}

"""Calls /v2 with KServe's own client, in its environment: python THIS URL ROWS_AS_JSON"""

import asyncio
import json
import sys

import numpy as np


async def main(url, rows):
    from kserve import InferenceRESTClient, InferInput, InferRequest, RESTConfig

    def tensor(name, cells, is_binary):
        is_text = any(isinstance(cell, str) for cell in cells)
        made = InferInput(name, [len(cells)], "BYTES" if is_text else "FP64")
        made.set_data_from_numpy(np.array(cells, object if is_text else float), is_binary)
        return made

    columns = {name: [row[name] for row in rows] for name in rows[0]} | {"times": [365, 1825]}
    async with InferenceRESTClient(RESTConfig(protocol="v2")) as client:
        probes = (client.is_server_live(url), client.is_server_ready(url))
        found = {"ready": await asyncio.gather(*probes, client.is_model_ready(url, "pbc"))}
        for form in ("json", "binary"):
            inputs = [tensor(name, cells, form == "binary") for name, cells in columns.items()]
            request = InferRequest("pbc", inputs, parameters={"null_as": -1})
            answer = await client.infer(url, request, model_name="pbc")
            found[form] = {output.name: output.as_numpy().tolist() for output in answer.outputs}
    print(json.dumps(found))


if __name__ == "__main__":
    asyncio.run(main(sys.argv[1], json.loads(sys.argv[2])))

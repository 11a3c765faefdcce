"""Time the reading of 30,000 invented objects in each form."""

import argparse
import json
import tempfile
import time
from pathlib import Path

import numpy as np
from sgp4.api import WGS72, Satrec
from sgp4.exporter import export_omm, export_tle

from benchmarks.publish import publish, table
from benchmarks.yardstick import Yardstick
from rdvopt.files.orbit_files.catalogue import read_catalogue

OBJECTS = 30_000
EPOCH_DAYS_FROM_1950 = 27_800.0


def satellites():
    rng = np.random.default_rng(0)
    for number in range(1, OBJECTS + 1):
        age_days, ecc, inc_rad, motion_rad_min = rng.uniform([0, 0, 0, 0.055], [5, 0.02, np.pi, 0.065])
        argp_rad, anomaly_rad, node_rad = rng.uniform(0.0, 2.0 * np.pi, 3)
        elements = ecc, argp_rad, inc_rad, anomaly_rad, motion_rad_min, node_rad
        satellite = Satrec()
        satellite.sgp4init(WGS72, "i", number, EPOCH_DAYS_FROM_1950 - age_days, 1e-4, 0.0, 0.0, *elements)
        satellite.intldesg = "26001A"
        yield satellite


def catalogues():
    """The text of each form, with all of an OMM's keywords and a TLE's digits, as CelesTrak has them."""
    tles = [export_tle(satellite) for satellite in satellites()]
    omms = [export_omm(Satrec.twoline2rv(*lines), "DEBRIS") for lines in tles]
    omms = [{key: round(x, 8) if isinstance(x, float) else x for key, x in omm.items()} for omm in omms]
    keyed = ("".join(f"{key} = {value}\n" for key, value in omm.items()) for omm in omms)
    tagged = ("".join(f"<{key}>{value}</{key}>" for key, value in omm.items()) for omm in omms)
    segments = (f"<omm><body><segment><data>{tags}</data></segment></body></omm>\n" for tags in tagged)
    return {
        "TLE": "".join(f"DEBRIS\n{first}\n{second}\n" for first, second in tles),
        "CSV": "\n".join([",".join(omms[0]), *(",".join(map(str, omm.values())) for omm in omms)]),
        "JSON": json.dumps(omms),
        "KVN": "".join(f"CCSDS_OMM_VERS = 2.0\n{lines}" for lines in keyed),
        "XML": f"<ndm>\n{''.join(segments)}</ndm>\n",
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--write", action="store_true", help="put the table into RESULTS.md")
    write, yardstick, runs = parser.parse_args().write, Yardstick(), []
    with tempfile.TemporaryDirectory() as folder:
        for form, text in catalogues().items():
            path = Path(folder, form)
            path.write_text(text, encoding="utf-8")
            start_s = time.process_time()
            catalogue = read_catalogue(path)
            read_s = time.process_time()
            entries = catalogue.states_at(catalogue.entries[0].epoch).entries
            spans_s = np.diff([start_s, read_s, time.process_time()])
            runs.append((form, len(entries), spans_s))
    unit_s = yardstick.seconds()
    rows = [[*what, *(f"{s:.2f} s, {s / unit_s:.1f} yardsticks" for s in spans_s)] for *what, spans_s in runs]
    text = table(["Form", "Objects", "Reading", "All states at one epoch"], rows)
    publish(text, "catalogue-load", "python -m benchmarks.catalogue_load --write", write)


if __name__ == "__main__":
    main()

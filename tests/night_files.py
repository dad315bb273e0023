"""Write the files of a night as the devices do, for tests and benchmarks."""

import json
from datetime import timedelta

import numpy as np

from tests.signals import DATE

PERIOD = 3_276_800
IDENTITY = {
    "PatientInformation": {"Final": {"PatientLastName": "Surname"}},
    "DeviceInformation": {"Final": {"NeurostimulatorSerialNumber": "SN998877"}},
}


def stream(name, volts, packets, first_tick=3_000_000, clock=DATE):
    """An entry with some of a signal's packets, which hold 62 and 63 samples in turn."""
    packets = np.asarray(packets)
    starts, stops = packets * 125 // 2, (packets + 1) * 125 // 2
    ticks = (first_tick + 250 * (packets[0] + 1)) % PERIOD + 250 * (packets - packets[0])
    stamp = clock + timedelta(seconds=int(packets[0] + 1) // 4)
    samples = np.concatenate([volts[a:b] for a, b in zip(starts, stops, strict=True)])
    return {
        "Channel": name,
        "SampleRateInHz": 250,
        "FirstPacketDateTime": stamp.strftime("%Y-%m-%dT%H:%M:%S.000Z"),
        "GlobalSequences": "".join(f"{n * 3 // 2 % 256}," for n in packets),
        "GlobalPacketSizes": "".join(f"{n}," for n in stops - starts),
        "TicksInMses": "".join(f"{n}," for n in ticks),
        "TimeDomainData": (1e6 * samples).round(4).tolist(),
    }


def write_report(path, streams, section="BrainSenseTimeDomain", **more):
    path.write_text(
        json.dumps({"ProgrammerUtcOffset": "+01:00", **IDENTITY, section: streams} | more)
    )
    return path


def write_night(folder, lfp, psg):
    """Write three Percept files, psg.edf and stages.txt, from what simulate_night gave."""
    data = lfp.get_data()
    packets = np.arange(lfp.n_times * 2 // 125)
    packets = packets[data[0, packets * 125 // 2 + 30] != 0]
    for number, part in enumerate(np.array_split(packets, 3)):
        pairs = zip(lfp.ch_names, data, strict=True)
        streams = [stream(name, row, part, clock=lfp.info["meas_date"]) for name, row in pairs]
        write_report(folder / f"percept_{number}.json", streams)
    start = psg.info["meas_date"]
    rows = [
        f"{start + timedelta(seconds=mark['onset']):%d.%m.%Y %H:%M:%S},000; {mark['description']}"
        for mark in psg.annotations
    ]
    (folder / "stages.txt").write_text("Rate: 30 s\n\n" + "\n".join(rows))
    noted = psg.copy().set_annotations(None)
    noted.annotations.append([5, 9], 1, ["Surname asleep", "BAD Surname coughs"])
    noted.export(folder / "psg.edf", physical_range="channelwise", verbose="error")
    return sorted(folder.glob("percept_*.json")), folder / "psg.edf", folder / "stages.txt"

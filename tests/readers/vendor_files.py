"""Writers of small files in vendors' formats, from their specifications or through a library.

Each takes a path, samples in µV as (channels, samples), and events as (sample, number).
"""

import struct
from datetime import UTC, date, datetime, timedelta

import h5py
import mne
import numpy as np
from scipy.io import savemat

RATE = 250
NAMES = ["Fz", "Cz", "Pz", "Oz"]
EVENTS = [(100 + 110 * n, 1 + n % 2) for n in range(8)]
SECRETS = ["SECRETNAME", "SECRETID", "1951"]
PATIENT = "SECRETID F 02-MAY-1951 SECRETNAME"


def eeg_uv(n_samples=1000, n_channels=4, seed=0):
    """Multiples of 1/8 µV, which every format here stores exactly."""
    noise = np.random.default_rng(seed).normal(0, 6, (n_channels, n_samples + 3))
    smooth = sum(noise[:, lag : lag + n_samples] for lag in range(4))
    return np.rint(smooth * 8) / 8


def pulses(events, n_samples, width=3):
    codes = np.zeros(n_samples, int)
    for sample, code in events:
        codes[sample : sample + width] = code
    return codes


def all_samples(recording, kind="eeg"):
    picks = [index for index, channel in enumerate(recording.channels) if channel.kind == kind]
    return recording.read(0, recording.n_samples, picks)


def coded(recording):
    return [(event.sample, event.code) for event in recording.read_events()]


def as_text(events):
    return [(sample, str(code)) for sample, code in events]


def edf_signal(label, counts, unit="uV", step=0.125, per_record=RATE):
    return label, np.asarray(counts), unit, step, per_record


def edf_annotations(starts_s, notes=(), width=2):
    """``notes`` are (record, onset in s, text)."""
    lists = [f"+{start:g}\x14\x14\0" for start in starts_s]
    for record, onset_s, text in notes:
        lists[record] += f"+{onset_s:g}\x14{text}\x14\0"
    content = b"".join(text.encode().ljust(120, b"\0") for text in lists)
    return ("EDF" if width == 2 else "BDF") + " Annotations", content, "", 1, 120 // width


def edf_file(path, signals, variant="", n_records=None, duration="1"):
    width = 3 if path.suffix == ".bdf" else 2
    limit = 32000 if width == 2 else 8_000_000
    stored = [
        np.frombuffer(values, np.uint8).reshape(-1, length * width)
        if isinstance(values, bytes)
        else np.rint(values)
        .astype("<i4")
        .view("u1")
        .reshape(-1, 4)[:, :width]
        .reshape(-1, length * width)
        for _, values, _, _, length in signals
    ]
    labels, _, units, steps, lengths = zip(*signals, strict=True)
    count = len(signals)
    fields = [
        (["\xffBIOSEMI" if width == 3 else "0"], 8),
        ([PATIENT, "Startdate 04-MAR-2021 SECRETID X X"], 80),
        (["04.03.21", "10.20.30", 256 * (count + 1)], 8),
        ([variant], 44),
        ([len(stored[0]) if n_records is None else n_records, duration], 8),
        ([count], 4),
        (labels, 16),
        (["SECRETNAME's cap"] * count, 80),
        (units, 8),
        ([f"{-limit * step:.7g}" for step in steps], 8),
        ([f"{limit * step:.7g}" for step in steps], 8),
        ([-limit] * count + [limit] * count, 8),
        (["HP:0.1Hz SECRETNAME"] * count, 80),
        (lengths, 8),
        (["SECRETID"] * count, 32),
    ]
    header = b"".join(
        (value if isinstance(value, bytes) else str(value).encode("latin-1")).ljust(size)
        for values, size in fields
        for value in values
    )
    path.write_bytes(header + np.hstack(stored).tobytes())
    return path


def eeg_signals(data, **options):
    return [edf_signal(name, row * 8, **options) for name, row in zip(NAMES, data, strict=False)]


def write_edf(path, data, events):
    notes = [(sample // RATE, sample / RATE, code) for sample, code in events]
    annotations = edf_annotations(range(data.shape[1] // RATE), notes)
    return edf_file(path, [*eeg_signals(data), annotations], "EDF+C")


def write_bdf(path, data, events, status=None):
    status = pulses(events, data.shape[1]) | 0x10FF00 if status is None else status
    return edf_file(path, [*eeg_signals(data), edf_signal("Status", status, "Boolean", 1)], "24BIT")


def write_gdf(path, data, events, version="2.20", unit=b"uV", unit_code=4275, step=0.125):
    count, n_records, is_old = len(data), data.shape[1] // 50, version < "1.9"
    head = bytearray(f"GDF {version}{PATIENT}".encode().ljust(256, b"\0"))
    head[168:184] = (
        b"2021030410203000" if is_old else struct.pack("<QQ", 738219 << 32, 712709 << 32)
    )
    struct.pack_into("<q", head, 184, (count + 1) * (256 if is_old else 1))
    struct.pack_into("<qIII", head, 236, n_records, 50, RATE, count)
    if version >= "2.21":
        struct.pack_into("<d", head, 244, 50 / RATE)
    digital = "<q" if is_old else "<d"
    alike = [
        bytes(80),
        *([unit.ljust(8)] if is_old else [unit.ljust(6), struct.pack("<H", unit_code)]),
        *(struct.pack("<d", sign * 32000 * step) for sign in (-1, 1)),
        *(struct.pack(digital, sign * 32000) for sign in (-1, 1)),
        bytes(80),
        *(struct.pack("<I", value) for value in (50, 3)),
        bytes(32),
    ]
    labels = b"".join(name.encode().ljust(16) for name in NAMES[:count])
    records = (data * 8).astype("<i2").reshape(count, n_records, 50).transpose(1, 0, 2)
    if is_old:
        table = b"\1" + RATE.to_bytes(3, "little") + struct.pack("<I", len(events))
    else:
        table = b"\1" + len(events).to_bytes(3, "little") + struct.pack("<f", RATE)
    table += np.array([s + 1 for s, _ in events], "<u4").tobytes()
    table += np.array([code for _, code in events], "<u2").tobytes()
    signals = b"".join(field * count for field in alike)
    path.write_bytes(head + labels + signals + records.tobytes() + table)
    return path


def write_vhdr(path, data, events, form="INT_16", vectorized=False, encoding="utf-8", extra=""):
    counts = data * 8 if vectorized else data.T * 8
    if form == "ASCII":
        rows = [" ".join(["label", *(f"{v:.1f}".replace(".", ",") for v in row)]) for row in counts]
        path.with_suffix(".eeg").write_text("\n".join(["title", *rows]) + "\n")
        layout = "[ASCII Infos]\nDecimalSymbol=,\nSkipLines=1\nSkipColumns=1"
    else:
        order = ">" if "BigEndian" in extra else "<"
        kind = {"INT_16": "i2", "UINT_16": "u2", "INT_32": "i4", "IEEE_FLOAT_32": "f4"}[form]
        path.with_suffix(".eeg").write_bytes(counts.astype(order + kind).tobytes())
        layout = f"[Binary Infos]\nBinaryFormat={form}\n{extra}"
    header = [
        "Brain Vision Data Exchange Header File Version 1.0",
        f"; {PATIENT}",
        "[Common Infos]",
        f"DataFile={path.stem}.eeg\nMarkerFile={path.stem}.vmrk",
        f"DataFormat={'ASCII' if form == 'ASCII' else 'BINARY'}",
        f"DataOrientation={'VECTORIZED' if vectorized else 'MULTIPLEXED'}",
        f"NumberOfChannels={len(data)}\nDataPoints={data.shape[1]}\nSamplingInterval=4000",
        layout,
        "[Channel Infos]",
        *(f"Ch{n + 1}={NAMES[n]},,0.125,µV" for n in range(len(data))),
        f"[Comment]\nPatient={PATIENT}\n",
    ]
    markers = [
        "Brain Vision Data Exchange Marker File, Version 1.0",
        "[Marker Infos]",
        "Mk1=New Segment,,1,1,0,20210304102030000000",
        *(f"Mk{n}=Stimulus,S{code:>3},{s + 1},1,0" for n, (s, code) in enumerate(events, 2)),
        "",
    ]
    path.write_text("\n".join(header), encoding, newline="\r\n")
    path.with_suffix(".vmrk").write_text("\n".join(markers), encoding, newline="\r\n")
    return path


def write_cnt(path, data, events, bits=16, stated=0, block=1):
    """An event may have a third part, its flags."""
    count, width = len(data), bits // 8
    first = 900 + 75 * count
    head = bytearray(b"Version 3.0".ljust(121, b"\0") + b"SECRETNAME").ljust(first, b"\0")
    head[225:243] = b"03/04/21\0\x0010:20:30"
    struct.pack_into("<H4xH", head, 370, count, RATE)
    struct.pack_into("<i", head, 864, stated)
    struct.pack_into(
        "<I4xi", head, 886, first + data.size * width, block * width if block > 1 else 1
    )
    for index in range(count):
        struct.pack_into(
            "<10s37xh10xf8xf", head, 900 + 75 * index, NAMES[index].encode(), 7, 12.8, 2
        )
    table = struct.pack("<BII", 2, 19 * len(events), 0)
    for sample, code, *flags in events:
        table += struct.pack("<HBBI11x", code, 0, sum(flags), first + (sample + 1) * count * width)
    blocks = (data * 8 + 7).astype(f"<i{width}").reshape(count, -1, block).transpose(1, 0, 2)
    path.write_bytes(head + blocks.tobytes() + table)
    return path


def write_egi(path, data, events, integers=False):
    codes = sorted({code for _, code in events})
    lines = [pulses([(s, 1) for s, own in events if own == code], data.shape[1]) for code in codes]
    version, bits, range_uv = (2, 16, 8192) if integers else (4, 0, 0)
    sizes = (RATE, len(data), 1, bits, range_uv, data.shape[1], len(codes))
    head = struct.pack(">i6hi5hih", version, 2021, 3, 4, 10, 20, 30, 0, *sizes)
    frames = np.vstack([data * (8 if integers else 1), *lines]).T.astype(
        ">i2" if integers else ">f4"
    )
    path.write_bytes(head + "".join(f"{code:<4}" for code in codes).encode() + frames.tobytes())
    return path


def write_mff(path, data, events):
    from mffpy.writer import BinWriter, Writer

    started = datetime(2021, 3, 4, 10, 20, 30, tzinfo=UTC)
    writer, samples = Writer(str(path)), BinWriter(RATE)
    samples.add_block(np.pad(data, ((0, 33 - len(data)), (0, 0))).astype("f4"))
    marks = [
        {"beginTime": started + timedelta(seconds=s / RATE), "duration": 1000, "code": str(code)}
        for s, code in events
    ]
    writer.addxml("fileInfo", recordTime=started)
    writer.addxml("eventTrack", "Events_ECI.xml", name="ECI", trackType="STIM", events=marks)
    writer.add_coordinates_and_sensor_layout("HydroCel GSN 32 1.0")
    writer.addbin(samples)
    writer.write()
    return path


def write_gtec(path, data, events, first_id=4):
    def xml(root, content):
        return [f'<?xml version="1.0" encoding="utf-8" ?>\n<{root}>{content}</{root}>'.encode()]

    channels = "<ChannelProperties><ChannelName /></ChannelProperties>" * len(data)
    signals = "".join(
        f"<Signal><Name>Trigger {code}</Name><ID>{first_id + code}</ID>"
        f"<Description>{code}</Description></Signal>"
        for code in sorted({code for _, code in events})
    )
    with h5py.File(path, "w") as file:
        file["RawData/Samples"] = (data.T / 1000).astype("f4")
        file["RawData/AcquisitionTaskDescription"] = xml(
            "Task",
            f"<ChannelProperties>{channels}</ChannelProperties>"
            f"<SamplingFrequency>{RATE}</SamplingFrequency>",
        )
        file["RawData/DAQDeviceDescription"] = xml("Device", "<Unit>mV</Unit>")
        file["RawData/SubjectDescription"] = xml("Subject", f"<LastName>{PATIENT}</LastName>")
        file["AsynchronData/AsynchronSignalTypes"] = xml("Signals", signals)
        if events:
            file["AsynchronData/Time"] = [[sample] for sample, _ in events]
            file["AsynchronData/TypeID"] = [[first_id + code] for _, code in events]
    return path


def save_mat(path, variables, version="5"):
    if version != "7.3":
        savemat(path, variables, do_compression=version == "7")
        return path
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            inner = value.items() if isinstance(value, dict) else [("", value)]
            for field, values in inner:
                is_text = isinstance(values, str)
                numbers = np.array([ord(c) for c in values], "u2") if is_text else values
                key = f"{name}/{field}".rstrip("/")
                file[key] = np.atleast_2d(numbers).T
                file[key].attrs["MATLAB_class"] = np.bytes_("char" if is_text else "double")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    return path


def write_mat(path, data, events, version="5"):
    n_samples = data.shape[1]
    y = np.vstack([np.arange(n_samples) / RATE, data, pulses(events, n_samples)])
    return save_mat(path, {"y": y, "patient": PATIENT}, version)


def xdf_stream(number, name, kind, rate, stamps, rows, clock_offset_s=0.0, channels=""):
    def chunk(tag, body):
        return b"\4" + struct.pack("<IHI", len(body) + 6, tag, number) + body

    is_text = isinstance(rows[0][0], str)
    header = (
        f"<info><name>{name}</name><type>{kind}</type><channel_count>{len(rows[0])}</channel_count>"
        f"<nominal_srate>{rate}</nominal_srate>"
        f"<channel_format>{'string' if is_text else 'float32'}</channel_format><desc>"
        f"<subject><name>{PATIENT}</name></subject><channels>{channels}</channels></desc></info>"
    )
    samples = [
        struct.pack("<Bd", 8, stamp - clock_offset_s)
        + (bytes([1, len(row[0])]) + row[0].encode() if is_text else np.array(row, "<f4").tobytes())
        for stamp, row in zip(stamps, rows, strict=True)
    ]
    parts = [samples[first : first + 100] for first in range(0, len(samples), 100)]
    offsets = (struct.pack("<dd", t - clock_offset_s, clock_offset_s) for t in (500, 505, 510))
    return b"".join(
        [
            chunk(2, header.encode()),
            *(chunk(4, offset) for offset in offsets),
            *(chunk(3, bytes([1, len(part)]) + b"".join(part)) for part in parts),
        ]
    )


def write_xdf(path, data, events, times=None, jitter_s=0.0, more=b""):
    times = 500 + np.arange(data.shape[1]) / RATE if times is None else times
    stamps = times + np.random.default_rng(0).uniform(-jitter_s, jitter_s, len(times))
    channels = "".join(
        f"<channel><label>{name}</label><unit>microvolts</unit></channel>" for name in NAMES
    )
    marks = [times[s] for s, _ in events], [[str(code)] for _, code in events]
    path.write_bytes(
        b"XDF:"
        + xdf_stream(2, "cues", "Markers", 0, *marks, clock_offset_s=70.0)
        + more
        + xdf_stream(1, "amplifier", "Data", RATE, stamps, data.T, channels=channels)
    )
    return path


def write_tdt(path, data, events, rate=RATE, sev=False):
    """``path`` is the .tsq file. Samples are in volts, and start a little after the block."""
    start_s, per_packet, kind = 1.6e9, 50, 0x8111 if sev else 0x8101

    def entry(kind, name, time_s, channel=0, value=bytes(8)):
        return struct.pack("<ii4sHHd8sif", 10, kind, name, channel, 0, time_s, value, 0, rate)

    index = [entry(0, b"", 0), entry(0x8801, b"\1", start_s)]
    files = {path.with_suffix(".tev"): bytearray(40)}
    for first in range(0, data.shape[1], per_packet):
        for channel, row in enumerate(data[:, first : first + per_packet] * 1e-6, 1):
            name = f"{path.stem}_EEG1_Ch{channel}.sev" if sev else f"{path.stem}.tev"
            content = files.setdefault(path.with_name(name), bytearray(40))
            time_s = start_s + 0.5 + first / rate
            index.append(entry(kind, b"EEG1", time_s, channel, struct.pack("<q", len(content))))
            content += row.astype("<f4").tobytes()
    for sample, code in events:
        index.append(
            entry(0x101, b"Stim", start_s + 0.5 + sample / rate, 0, struct.pack("<d", code))
        )
    index.append(entry(0x8801, b"\2", start_s + 99))
    stores = ""
    for name, store_kind, count in (("EEG1", kind, len(data)), ("Stim", 0x101, 1)):
        fields = {"StoreName": name, "HeadName": name, "Enabled": 1, "CircType": 0}
        fields |= {"NumChan": count, "StrobeMode": 0, "TankEvType": store_kind}
        fields |= {"NumPoints": per_packet, "DataFormat": 0, "SampleFreq": rate}
        stores += "".join(f"NAME={key};TYPE=T;VALUE={value};\n" for key, value in fields.items())
        stores += "[STOREHDRITEM]"
    files[path] = b"".join(index)
    files[path.with_suffix(".Tbk")] = f"{stores}[USERNOTEDELIMITER]{PATIENT}".encode()
    files[path.with_suffix(".Tdx")] = b""
    for file, content in files.items():
        file.write_bytes(content)
    return path


def mne_raw(data, events, first_samp=0):
    info = mne.create_info(NAMES[: len(data)], RATE, "eeg")
    info["subject_info"] = {
        "last_name": "SECRETNAME",
        "his_id": "SECRETID",
        "birthday": date(1951, 5, 2),
    }
    raw = mne.io.RawArray(data * 1e-6, info, first_samp, verbose="error")
    onsets = [sample / RATE for sample, _ in events]
    return raw.set_annotations(mne.Annotations(onsets, 0, [str(code) for _, code in events]))


def write_fif(path, data, events):
    mne_raw(data, events, first_samp=1234).save(path, verbose="error")
    return path


def write_with_mne(path, data, events):
    """Through pybv, edfio or eeglabio."""
    mne.export.export_raw(path, mne_raw(data, events), verbose="error")
    return path


def write_set(path, data, events):
    """With its samples in a .fdt file. Latencies count from 1."""
    path.with_suffix(".fdt").write_bytes(data.T.astype("<f4").tobytes())
    eeg = {
        "data": path.with_suffix(".fdt").name,
        "subject": PATIENT,
        "comments": PATIENT,
        "nbchan": len(data),
        "pnts": data.shape[1],
        "trials": 1,
        "srate": float(RATE),
        "chanlocs": np.array([(name,) for name in NAMES[: len(data)]], [("labels", "O")]),
        "event": np.array(
            [(code, s + 1.0) for s, code in events], [("type", "O"), ("latency", "O")]
        ),
    }
    return save_mat(path, {"EEG": eeg})


def write_csv(path, data, events):
    table = np.vstack([data, pulses(events, data.shape[1], width=1)]).T
    np.savetxt(path, table, "%g", ",", header=",".join([*NAMES, "Marker"]), comments="")
    return path


_UNNAMED = {"channel_names": NAMES}
FORMATS = {
    # name: (file name, writer, the source settings that it needs)
    "edf": ("a.edf", write_edf, {}),
    "edfio": ("a.edf", write_with_mne, {}),
    "bdf": ("a.bdf", write_bdf, {}),
    "gdf": ("a.gdf", write_gdf, {}),
    "brainvision": ("a.vhdr", write_vhdr, {}),
    "vectorized": ("a.vhdr", lambda *given: write_vhdr(*given, "INT_32", True), {}),
    "ascii": ("a.vhdr", lambda *given: write_vhdr(*given, "ASCII"), {}),
    "pybv": ("a.vhdr", write_with_mne, {}),
    "neuroscan": ("a.cnt", write_cnt, {}),
    "egi": ("a.raw", write_egi, _UNNAMED),
    "mff": ("a.mff", write_mff, _UNNAMED),
    "gtec": ("a.hdf5", write_gtec, _UNNAMED),
    "matlab": ("a.mat", write_mat, _UNNAMED),
    "matlab73": ("a.mat", lambda *given: write_mat(*given, "7.3"), _UNNAMED),
    "xdf": ("a.xdf", write_xdf, {}),
    "tdt": ("a.tsq", write_tdt, {"unit": "V", **_UNNAMED}),
    "fif": ("a_raw.fif", write_fif, {}),
    "eeglab": ("a.set", write_set, {}),
    "eeglabio": ("a.set", write_with_mne, {}),
    "csv": ("a.csv", write_csv, {"table": {"sampling_hz": RATE, "unit": "uV"}}),
}


def write_format(name, folder, data=None, events=EVENTS):
    """Returns the path and its settings."""
    file, write, settings = FORMATS[name]
    folder.mkdir(parents=True, exist_ok=True)
    return write(folder / file, eeg_uv() if data is None else data, events), settings

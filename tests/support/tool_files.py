"""Saves samples as other tools do, each by the layout in its own source or manual."""

import io
import struct
import tarfile
import zlib

import h5py
import numpy as np
import scipy.io

from . import capture_files as files
from .capture_files import FORMS, chunk, raw, stored

CENTRE = 915e6
VOLTS = 2.0**-15  # of one unit of an instrument's integers


def saved(path, data):
    path.write_bytes(data)
    return path


def named(name, save):
    return lambda folder, iq, rate: save(folder, iq, rate).rename(folder / name)


def units(iq, bits, dtype):
    return np.rint(iq.view(np.float32) * 2.0 ** (bits - 1)).astype(dtype).tobytes()


def sdriq(bits):
    def save(folder, iq, rate):
        header = struct.pack("<IQQII", round(rate), round(CENTRE), 1_700_000_000_000, bits, 0)
        data = units(iq, bits, "<i2" if bits == 16 else "<i4")
        return saved(folder / "x.sdriq", header + struct.pack("<I", zlib.crc32(header)) + data)

    return save


def sdrangel_sigmf(folder, iq, rate):
    fields = {"core:datatype": "ci32_le", "core:sample_rate": 48e3, "sdrangel:rx_bits": 24}
    captures = [{"core:frequency": CENTRE, "sdrangel:sample_rate": rate}]
    return files.sigmf_pair(folder, units(iq, 24, "<i4"), fields, captures)


def auxi(centre=CENTRE, next_file=b""):
    return chunk(b"auxi", bytes(32) + struct.pack("<I32x96s", round(centre), next_file))


def console_auxi(encoding, previous=""):
    xml = '<?xml version="1.0"?>\r\n<SDR-XML-Root xml:lang="EN" Description="Saved recording data">'
    xml += f'<Definition Filename="{"x" * 300}" PreviousFile="{previous}" '
    xml += f'RadioCenterFreq="{CENTRE:.0f}"/></SDR-XML-Root>'
    return chunk(b"auxi", xml.encode(encoding))


def kiwi(folder, iq, rate):
    body = bytearray(b"WAVE")
    body += chunk(b"fmt ", struct.pack("<HHIIHH", 1, 2, round(rate), 4 * round(rate), 4, 16))
    for start in range(0, len(iq), 512):
        body += chunk(b"kiwi", struct.pack("<BBII", 0, 0, 1000, start))
        body += chunk(b"data", stored(iq[start : start + 512], "<i2").tobytes())
    name = "20240101T120000Z_915000000_station_iq.wav"
    return saved(folder / name, chunk(b"RIFF", body))


def portapack(folder, iq, rate):
    notes = f"center_frequency={CENTRE:.0f}\r\nsample_rate={rate:.0f}\r\n"
    saved(folder / "BBD_0001.TXT", notes.encode())
    return raw("BBD_0001.C16", "<i2")(folder, iq, rate)


def mat(variables, **options):
    def save(folder, iq, rate):
        scipy.io.savemat(folder / "x.mat", variables(iq[:, None], rate), **options)
        return folder / "x.mat"

    return save


def _hdf5(group, name, value):
    if isinstance(value, dict):
        struct_group = group.create_group(name)
        for field, item in value.items():
            _hdf5(struct_group, field, item)
        return struct_group
    if isinstance(value, list):
        kept = group.file.require_group("#refs#")
        array = np.array([[_hdf5(kept, f"r{len(kept)}", x).ref for x in value]], h5py.ref_dtype)
    else:
        array = np.atleast_2d([*value.encode()] if isinstance(value, str) else value).T.copy()
    if array.dtype.kind == "c":
        array = array.view([("real", array.real.dtype), ("imag", array.real.dtype)])
    dataset = group.create_dataset(name, data=array, track_times=False)
    kind = {list: "cell", str: "char"}.get(type(value), "double")
    dataset.attrs["MATLAB_class"] = np.bytes_(kind)
    return dataset


def mat_v73(variables):
    def save(folder, iq, rate):
        with h5py.File(folder / "x.mat", "w", userblock_size=512) as file:
            for name, value in variables(iq[:, None], rate).items():
                _hdf5(file, name, value)
        with (folder / "x.mat").open("r+b") as file:
            file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
        return folder / "x.mat"

    return save


def generator(iq, rate):
    fields = {"type": "OFDM", "config": {"SampleRate": 1e3}, "Fs": rate, "waveform": iq}
    return {"waveStruct": fields, "fc_MHz": CENTRE / 1e6}


def analyser(iq, rate):
    return {"Y": iq, "XDelta": 1 / rate, "InputCenter": CENTRE, "InputZoom": 1.0, "XStart": 0.0}


def parts_apart(iq, rate):
    time = np.arange(len(iq))[:, None] / rate
    return {"t": time, "rx_Q": iq.imag, "rx_I": iq.real, "sampleRate": rate, "Fc": CENTRE}


def rs_variables(iq, rate):
    pairs = np.hstack([iq.real, iq.imag])
    return {"Name": "FSW", "Ch1_Clock_Hz": rate, "Ch1_CFrequency_Hz": CENTRE, "Ch1_Data": pairs}


def npz(write, arrange):
    def save(folder, iq, rate):
        write(folder / "x.npz", arrange(iq), center_freq=round(CENTRE), fs=np.float32(rate))
        return folder / "x.npz"

    return save


def sc16_records(iq):
    return stored(iq, "<i2").view([("re", "<i2"), ("im", "<i2")])


def iq_tar(number, form="complex", channels=1):
    def save(folder, iq, rate):
        values = np.repeat(iq, channels) * np.tile(0.5 ** np.arange(channels), len(iq))
        values = (abs(values) + 1j * np.angle(values) if form == "polar" else values).astype("c8")
        data = units(values, 16, number) if "int" in number else stored(values, number).tobytes()
        name = f"File.{form}.{channels}ch.{number}"
        xml = f"""<?xml version="1.0" encoding="UTF-8"?>
            <RS_IQ_TAR_FileFormat fileFormatVersion="1"><Samples>{len(iq)}</Samples>
            <Clock unit="Hz">{rate:e}</Clock><Format>{form}</Format><DataType>{number}</DataType>
            <ScalingFactor unit="V">{VOLTS if "int" in number else 1}</ScalingFactor>
            <NumberOfChannels>{channels}</NumberOfChannels><DataFilename>{name}</DataFilename>
            <UserData><RohdeSchwarz><SpectrumAnalyzer>
            <CenterFrequency unit="Hz">{CENTRE:f}</CenterFrequency>
            </SpectrumAnalyzer></RohdeSchwarz></UserData></RS_IQ_TAR_FileFormat>"""
        packed = io.BytesIO()
        with tarfile.open(fileobj=packed, mode="w", format=tarfile.USTAR_FORMAT) as archive:
            for member, content in (("File.xml", xml.encode()), (name, data)):
                entry = tarfile.TarInfo(member)
                entry.size = len(content)
                archive.addfile(entry, io.BytesIO(content))
        # The instruments write the old header, which has no signature.
        whole = bytearray(packed.getvalue().rstrip(b"\0") + bytes(1024))
        whole[257:265], whole[148:156] = bytes(8), b" " * 8
        whole[148:155] = b"%06o\0" % sum(whole[:512])
        return saved(folder / "x.iq.tar", whole)

    return save


def wv(folder, iq, rate):
    tags = f"{{TYPE: SMU-WV,0}}{{LEVEL OFFS:3.0,0.0}}{{CLOCK:{rate:e}}}{{EMPTYTAG-4:#}}  }}"
    tags += f"{{WAVEFORM-{4 * len(iq) + 1}:#"
    return saved(folder / "x.wv", tags.encode() + stored(iq, "<i2").tobytes() + b"}")


def tiq(folder, iq, rate):
    xml = f"""<DataFile offset="000001000" version="1.0" xmlns="http://www.tektronix.com">
    <DataSetsCollection><DataSets><DataDescription><SamplesType>IQ</SamplesType>
    <SamplingFrequency>{rate}</SamplingFrequency><NumberSamples>{len(iq)}</NumberSamples>
    <NumberFormat>Int32</NumberFormat><Endian>Little</Endian><Scaling>{2.0**-23}</Scaling>
    <Frequency>{CENTRE}</Frequency></DataDescription></DataSets></DataSetsCollection>
    <Setup><Frequency>1</Frequency></Setup></DataFile>"""
    return saved(folder / "x.tiq", xml.encode().ljust(1000) + units(iq, 24, "<i4"))


def siq(number, dtype, split=False):
    def save(folder, iq, rate):
        lines = ["RSASIQHT:1024,1", f"CenterFrequency:{CENTRE:.2f}", f"SampleRate:{rate:.2f}"]
        lines += [f"NumberSamples:{len(iq)}", f"NumberFormat:IQ-{number}", f"DataScale:{VOLTS:.9E}"]
        header = "\r\n".join([*lines, "DataEndian:Little", ""]).encode().ljust(1024)
        if split:
            saved(folder / "x.siqh", header)
            return saved(folder / "x.siqd", stored(iq, dtype).tobytes())
        return saved(folder / "x.siq", header + stored(iq, dtype).tobytes())

    return save


def text(name, head, row, point=".", encoding="utf-8"):
    def save(folder, iq, rate):
        lines = [head.format(rate=rate, period=1 / rate, centre=CENTRE)] * bool(head)
        lines += [row.format(n=n, i=x.real, q=x.imag) for n, x in enumerate(iq.tolist())]
        return saved(folder / name, "\r\n".join([*lines, ""]).replace(".", point).encode(encoding))

    return save


def savetxt(folder, iq, _rate):
    np.savetxt(folder / "x.txt", iq)
    return folder / "x.txt"


_VSA = "XStart\t0\r\nXDelta\t{period!r}\r\nXDomain\t2\r\nInputCenter\t{centre}\r\nY"
_RSA = "SamplingFrequency,{rate}\r\nDateTime,2024-01-01T12:00:00\r\nFrequency,{centre}"
_RS = "DataImportExport_MandatoryData;\r\nFormat;complex\r\nCh1_Clock[Hz];{rate:.7E}\r\n"
_RS += "Ch1_CenterFrequency[Hz];{centre:.7E}\r\nDataImportExport_EndHeaderSection;\r\nIQ_I;IQ_Q"
_STAMP = "20240101_120000Z"
_BOTH, _RATE, _NEITHER = (True, True), (True, False), (False, False)

# By the rows of the manual's table: each writer, the step of its quantizer, and whether the file
# states its rate and its frequency. Names that hold a rate hold RATE.
RATE = 2_048_000.0
TOOLS = {
    "GNU Radio": [(FORMS["cfile"][0], 0, _NEITHER), (FORMS["meta-inline"][0], 0, _RATE)],
    "UHD, bladeRF, rtl_sdr": [(FORMS[form][0], 2**-7, _NEITHER) for form in ("sc16", "cu8")],
    "SigMF writers": [(FORMS[form][0], 0, _RATE) for form in ("sigmf-cf32", "tar", "zip")],
    "gqrx": [(FORMS["gqrx"][0], 0, _BOTH)],
    "SigDigger": [
        (raw(f"sigdigger_{_STAMP}_2048000_915000000_float32_iq.raw", "<f4"), 0, _BOTH),
        (raw("sigdigger_2048000_915000000_float32_iq.raw", "<f4"), 0, _BOTH),
    ],
    "osmocom_fft": [(raw(f"name-f{CENTRE:e}-s{RATE:e}-t20240101120000.cfile", "<f4"), 0, _BOTH)],
    "rtl_433": [
        (raw("g001_915M_2048k.cu8", "u1", 127.5), 2**-7, _BOTH),
        (raw("g002_915M_2048k.cs16", "<i2"), 2**-15, _BOTH),
    ],
    "URH": [(raw("HackRF-20240101_120000-915MHz-2_048MSps-2MHz.complex16s", "i1"), 2**-7, _BOTH)],
    "hackrf_transfer": [
        (FORMS["cs8"][0], 2**-7, _NEITHER),
        (named(f"HackRF_{_STAMP}_915000kHz_IQ.wav", files.wav("u1")), 2**-7, _BOTH),
    ],
    "PortaPack": [(portapack, 2**-15, _BOTH)],
    "SDRangel": [
        (sdriq(16), 2**-15, _BOTH),
        (sdriq(24), 2**-23, _BOTH),
        (sdrangel_sigmf, 2**-23, _BOTH),
        (files.wav("<i2", before=auxi()), 2**-15, _BOTH),
    ],
    "SDR#": [(named(f"SDRSharp_{_STAMP}_915000000Hz_IQ.wav", files.wav("<f4")), 0, _BOTH)],
    "SDR++": [(named("baseband_915000000Hz_12-00-00_01-01-2024.wav", files.wav("<f4")), 0, _BOTH)],
    "HDSDR": [
        (named(f"HDSDR_{_STAMP}_915000kHz_RF.wav", files.wav("<f4", before=auxi(0))), 0, _BOTH),
        (files.wav("<i2", after=auxi()), 2**-15, _BOTH),
    ],
    "SDR Console": [
        (files.wav("<i2", rf64=True, before=console_auxi("utf-16-le")), 2**-15, _BOTH),
        (files.wav("<f4", before=console_auxi("utf-8")), 0, _BOTH),
        (named("01-Jan-2024 120000.000 915.000MHz.wav", files.wav("<f4")), 0, _BOTH),
    ],
    "KiwiSDR": [(kiwi, 2**-15, _BOTH)],
    "NumPy": [
        (FORMS["npy"][0], 0, _NEITHER),
        (npz(np.savez, lambda iq: iq), 0, _BOTH),
        (npz(np.savez_compressed, lambda iq: np.stack([iq.real, iq.imag])), 0, _BOTH),
        (npz(np.savez_compressed, sc16_records), 2**-15, _BOTH),
        (savetxt, 0, _NEITHER),
        (text("x.csv", ",I,Q", "{n},{i},{q}"), 0, _NEITHER),
    ],
    "MATLAB, Octave": [
        (mat(generator, do_compression=True), 0, _BOTH),
        (mat(parts_apart), 0, _BOTH),
        (mat_v73(generator), 0, _BOTH),
        (mat_v73(parts_apart), 0, _BOTH),
        (text("x.csv", "", "{i}{q:+}i"), 0, _NEITHER),
    ],
    "Keysight": [
        (mat(analyser), 0, _BOTH),
        (mat(analyser, format="4"), 0, _BOTH),
        (mat_v73(analyser), 0, _BOTH),
        (text("x.txt", _VSA, "{i}\t{q}"), 0, _BOTH),
    ],
    "Rohde & Schwarz": [
        (iq_tar("float32"), 0, _BOTH),
        (iq_tar("int16"), 2**-15, _BOTH),
        (iq_tar("float64", "polar"), 2**-20, _BOTH),
        (wv, 2**-15, _RATE),
        (mat(rs_variables, format="4"), 0, _BOTH),
        (mat_v73(rs_variables), 0, _BOTH),
        (text("x.csv", _RS, "{i:.9E};{q:.9E}", ",", "utf-8-sig"), 2**-23, _BOTH),
    ],
    "Tektronix": [
        (tiq, 2**-23, _BOTH),
        (siq("Int16", "<i2"), 2**-15, _BOTH),
        (siq("Single", "<f4", split=True), 0, _BOTH),
        (mat(analyser, do_compression=True), 0, _BOTH),
        (text("x.csv", _RSA, "{i},{q}", encoding="utf-16"), 0, _BOTH),
    ],
}

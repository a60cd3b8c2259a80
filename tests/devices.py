"""Imitations of amplifiers' LSL apps on 127.0.0.1, and of LabRecorder's files."""

import struct
import threading
import time

import numpy as np

PULSES = {1.0: 1, 1.5: 5, 2.0: 12, 2.5: 3}  # onsets and codes, which repeat every 2 s


def lsl():
    from mne_lsl import lsl

    return lsl


def marker_outlet(name, dtype="string", n_channels=1, rate=0.0):
    info = lsl().StreamInfo(name, "Markers", n_channels, rate, dtype, name)
    return lsl().StreamOutlet(info)


def port(seconds):
    """Return a parallel port's value, with pulses of 0.1 s."""
    codes = np.array(list(PULSES.values()))
    slot, into = np.divmod(np.round(seconds - 1, 9), 0.5)
    return np.where(into < 0.1, codes[slot.astype(int) % 4], 0)


class Sender:
    """Sends 20 Hz of 10 µV in which each channel trails the one before by 1 rad.

    ``channels`` are names, or (name, type, unit). The rhythm follows LSL's clock, so
    that two senders are locked. Subclasses change the samples and the stamps.
    """

    chunk_size = 10

    def __init__(
        self, name, sfreq, channels, *, kind="EEG", source_id=None, rate=None, delay=0
    ):
        channels = [
            (c, "EEG", "microvolts") if isinstance(c, str) else c for c in channels
        ]
        info = lsl().StreamInfo(
            name, kind, len(channels), sfreq, "float32", source_id or name
        )
        listed = info.desc.append_child("channels")
        for fields in channels:
            channel = listed.append_child("channel")
            for key, value in zip(("label", "type", "unit"), fields, strict=True):
                channel.append_child_value(key, value)
        timing = info.desc.append_child("synchronization")
        timing.append_child_value("offset_mean", str(delay))
        self.rate, self.n_channels, self.delay = rate or sfreq, len(channels), delay
        self.outlet = lsl().StreamOutlet(info)
        self.is_muted = False
        self._stopping = threading.Event()
        self._rng = np.random.default_rng(0)

    def __enter__(self):
        self.began = lsl().local_clock()
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()
        return self

    def __exit__(self, *exception):
        self._stopping.set()
        self._thread.join()
        self.outlet = None

    def _run(self):
        first = 0
        while True:
            seconds = np.arange(first, first + self.chunk_size) / self.rate
            wait = self.began + self.arrival(seconds[-1]) - lsl().local_clock()
            if self._stopping.wait(max(wait, 0)):
                return
            if not self.is_muted:
                self.send(self.samples(seconds).astype("float32"), seconds)
            first += self.chunk_size

    def arrival(self, seconds):
        return seconds + self.delay

    def samples(self, seconds):
        phase = 2 * np.pi * 20 * (self.began + seconds)
        data = 10 * np.cos(phase[:, None] - np.arange(self.n_channels))
        return data + 0.02 * self._rng.standard_normal(data.shape)

    def stamps(self, seconds):
        return self.began + seconds + self.delay

    def send(self, samples, seconds):
        self.outlet.push_chunk(np.ascontiguousarray(samples), self.stamps(seconds))


class BioSemi(Sender):
    """The first channel is the signed status word of a Mk2, whose flags change."""

    def __init__(self, name):
        trigger = ("Trig1", "Trigger", "microvolts")
        super().__init__(
            name, 512, [trigger, "A1", "A2", ("AUX1", "AUX", "microvolts")]
        )

    def samples(self, seconds):
        data = super().samples(seconds)
        cms_in_range = (seconds % 0.7 > 0.2) << 20
        data[:, 0] = (port(seconds) | cms_in_range | 1 << 19) - (1 << 23)
        return data


class ActiCHamp(Sender):
    """Sends each change of the port, 0 included, on a channel and as text."""

    extra = (("Markers", "Markers", ""), ("SampleCounter", "SampleCounter", ""))
    marker_name = "actiCHampMarkers-{}"

    def __init__(self, name):
        aux = ("AUX_1", "AUX", "microvolts")
        super().__init__(name, 500, ["C3", "C4", aux, *self.extra])
        self.marker_name = self.marker_name.format(name)
        self.markers = marker_outlet(self.marker_name)

    def samples(self, seconds):
        data, codes = super().samples(seconds), port(seconds)
        data[:, 3] = np.where(codes != port(seconds - 1 / self.rate), codes, -1)
        data[:, 4:] = 1000
        return data

    def send(self, samples, seconds):
        for k in np.flatnonzero(samples[:, 3] != -1):
            self.markers.push_sample([f"{samples[k, 3]:.0f}"], self.began + seconds[k])
        super().send(samples, seconds)


class LiveAmp(ActiCHamp):
    extra = (("STETriggerIn", "Trigger", "integer"), ("ACC_X", "ACC", "milliGs"))
    marker_name = "LiveAmpSN-{}-STETriggerIn"


class Muse(Sender):
    """muse-lsl: the wall clock, an AUX typed as EEG, and a namesake stream."""

    chunk_size = 12

    def __init__(self, name, source_id="Muse00:55"):
        channels = ["TP9", "AF7", "AF8", "TP10", "Right AUX"]
        axes = [(axis, "accelerometer", "g") for axis in "XYZ"]
        self.acc = Sender(name, 52, axes, kind="ACC", source_id=source_id)
        super().__init__(name, 256, channels, source_id=source_id)
        self.ahead = time.time() - lsl().local_clock()

    def stamps(self, seconds):
        return super().stamps(seconds) + self.ahead


class Headset(Sender):
    """Stamps each packet on arrival. Every 2 s the radio stalls for 0.3 s."""

    chunk_size = 12

    def __init__(self, name):
        super().__init__(name, 256, ["O1", "O2"])

    def arrival(self, seconds):
        return max(seconds, seconds // 2 * 2 + 0.3)

    def stamps(self, seconds):
        return np.full(len(seconds), self.began + self.arrival(seconds[-1]))


def write_xdf(path, streams, unit="µV", delays=None):
    """Write streams, each (name, type, rate, channel names, samples, stamps)."""

    def count(n):
        return b"\x04" + struct.pack("<I", n)

    def chunk(tag, content):
        return count(len(content) + 2) + struct.pack("<H", tag) + content

    content = b"XDF:" + chunk(1, b"<info><version>1.0</version></info>")
    for number, (name, kind, rate, channels, samples, stamps) in enumerate(streams, 1):
        is_text, key = isinstance(samples, list), struct.pack("<I", number)
        listed = "".join(
            f"<channel><label>{each}</label><unit>{unit}</unit></channel>"
            for each in channels
        )
        delay = (delays or {}).get(name, 0)
        header = (
            f"<info><name>{name}</name><type>{kind}</type><channel_count>{len(channels)}"
            f"</channel_count><nominal_srate>{rate}</nominal_srate><channel_format>"
            f"{'string' if is_text else 'double64'}</channel_format><desc><channels>"
            f"{listed}</channels><synchronization><offset_mean>{delay}</offset_mean>"
            "</synchronization></desc></info>"
        )
        rows = [
            b"\x08"
            + struct.pack("<d", stamp)
            + (count(len(sample)) + sample if is_text else sample.tobytes())
            for sample, stamp in zip(samples, stamps, strict=True)
        ]
        content += chunk(2, key + header.encode())
        content += chunk(3, key + count(len(rows)) + b"".join(rows))
        content += chunk(4, key + struct.pack("<dd", stamps[0], 0))
    path.write_bytes(content)
    return path

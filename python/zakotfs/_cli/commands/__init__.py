"""One module for each command, with `add_arguments(parser)` and `run(args) -> Report`.

A module is imported only when its command runs. Its docstring is the command's help.
"""

SUMMARIES = {
    "loopback": "transmitter, channel emulator and receiver in one flowgraph",
    "tx": "a file, cut into packets, to an IQ capture or a ZMQ endpoint",
    "rx": "a capture, standard input or a ZMQ endpoint to payloads",
    "channel": "the channel emulator on a capture",
    "replay": "a capture to ZMQ",
    "record": "a radio or ZMQ to SigMF",
    "radio": "the link over a USRP, HackRF, PlutoSDR, LimeSDR or RTL-SDR",
    "usrp": "a second name for radio",
    "plan": "a link for a stated channel, at once",
    "simulate": "frame-level Monte Carlo",
    "compare": "the SNR that each waveform needs, on equal terms",
    "optimize": "simulate over every parameter that was not given",
    "dataset": "labelled frames for training, as .npz or .h5",
    "study": "the paper's comparison and figures",
    "conformance": "3GPP's uplink receiver requirements, in simulation",
    "sense": "the paths seen in each burst",
    "bench": "speed beside peers",
    "doctor": "what is wrong with an installation",
}

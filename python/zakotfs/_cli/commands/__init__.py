"""One module for each command, with `add_arguments(parser)` and `run(args) -> Report`.

A module is imported only when its command runs. Its docstring is the command's help.
"""

SUMMARIES = {
    "loopback": "send packets through the transmitter, the channel emulator and the receiver",
    "tx": "modulate a file into an IQ capture or a ZMQ stream",
    "rx": "decode the packets in a capture, standard input or a ZMQ stream",
    "channel": "pass a capture through the channel emulator",
    "replay": "play a capture to a ZMQ endpoint",
    "record": "record a radio or a ZMQ stream as SigMF",
    "radio": "run the link over a USRP, HackRF, PlutoSDR, LimeSDR or RTL-SDR",
    "usrp": "a second name for radio",
    "plan": "design a link for a stated channel, without a search",
    "simulate": "measure a link's block error rate by Monte Carlo simulation",
    "compare": "find the SNR that each waveform needs, on equal terms",
    "optimize": "search for the link with the highest spectral efficiency",
    "dataset": "write labelled frames for training, as .npz or .h5",
    "study": "compare the waveforms over a grid of channels, and write a report",
    "conformance": "test the receivers against 3GPP's uplink requirements, in simulation",
    "sense": "estimate the propagation paths of each received burst",
    "bench": "measure this machine's speed, beside GNU Radio's OFDM blocks",
    "doctor": "check the installation, and name the remedy for each fault",
}

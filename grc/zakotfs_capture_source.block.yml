id: zakotfs_capture_source
label: Capture Source
category: '[Zak-OTFS]/Captures and ZMQ'
flags: [python]

parameters:
- id: path
  label: File
  dtype: file_open
- id: format
  label: Sample Format
  dtype: enum
  default: None
  options: [None, "'cf32'", "'sc16'", "'cs8'", "'cu8'", "'cf64'"]
  option_labels: [As the file says, cf32, sc16, cs8, cu8, cf64]
- id: repeat
  label: Repeat
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
- id: select
  label: Recording or Variable
  dtype: string
  default: ''
  hide: part
- id: channel
  label: Channel
  dtype: int
  default: '0'
  hide: part
- id: antennas
  label: Antennas
  dtype: int
  default: '1'
  hide: part

outputs:
- domain: stream
  dtype: complex
  multiplicity: ${ antennas }

asserts:
- ${ channel >= 0 }
- ${ 1 <= antennas <= 4 }

templates:
  imports: from gnuradio import zakotfs
  make: zakotfs.capture_source(${path}, ${format}, ${repeat}, select=${select} or None, channel=${channel}, antennas=${antennas})
  callbacks:
  - <% from gnuradio.zakotfs import _grc %>${ _grc.fixed_callback(context, 'path', 'repeat', 'select', 'channel', 'antennas') }

documentation: |-
  Plays a recording (raw IQ, SigMF, File Meta Sink, WAV, SDRangel, NumPy, MATLAB, or the file of a signal analyser) as complex samples, as fast as they are taken. Add a Throttle for real time.

  Sample Format: for a raw file whose name does not say it, or a file whose header is wrong.
  Recording or Variable: which one, in a SigMF archive or a .mat or .npz file that holds several.
  Channel: which one, in a file that holds several.
  Antennas: how many channels to play, from that one on. Each has an output.

  The first sample of each segment is tagged rx_rate and rx_freq where the file states them. The sample after each gap in a SigMF recording is tagged gap, with the number lost.

file_format: 1

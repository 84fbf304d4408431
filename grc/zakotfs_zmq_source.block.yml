id: zakotfs_zmq_source
label: ZMQ Sample Source
category: '[Zak-OTFS]/Captures and ZMQ'
flags: [python, throttle]

parameters:
- id: endpoint
  label: Address
  dtype: string
  default: tcp://127.0.0.1:5555
- id: kind
  label: Socket
  dtype: enum
  default: pull
  options: [pull, sub]
  option_labels: [PULL, SUB]
- id: format
  label: Sample Format
  dtype: enum
  default: cf32
  options: [cf32, sc16, cs8, cu8, cf64]
  hide: part
- id: key
  label: Key
  dtype: string
  default: ''
  hide: ${ 'part' if kind == 'sub' else 'all' }
- id: bind
  label: Connection
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: [Connect, Bind]
  hide: part
- id: idle_timeout
  label: Idle Timeout (s)
  dtype: real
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
- ${ idle_timeout >= 0 }
- ${ 1 <= antennas <= 4 }

templates:
  imports: from gnuradio import zakotfs
  make: zakotfs.zmq_source(${endpoint}, '${kind}', format='${format}', key=${key}, bind=${bind}, idle_timeout=${idle_timeout}, antennas=${antennas})
  callbacks:
  - <% from gnuradio.zakotfs import _grc %>${ _grc.fixed_callback(context, 'endpoint', 'key', 'bind', 'idle_timeout', 'antennas') }

documentation: |-
  Takes samples from zakotfs replay, or from GNU Radio's ZMQ PUSH Sink or PUB Sink. It reads messages of any size, with or without tags, and goes on when the sender starts late or restarts.

  Idle Timeout: the stream ends after so long without a message; 0 means never.
  Antennas: the sender's Vector Length. Each has an output.

  The sample after lost messages is tagged gap, with the number lost; that needs a sender that passes tags. The one after a restart is tagged gap with 0. counts() has samples, gaps, lost_samples, restarts and damaged.

file_format: 1

id: zakotfs_burst_sync
label: Burst Synchronizer
category: '[Zak-OTFS]/Receive Stages'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: link

inputs:
- domain: stream
  dtype: complex
  multiplicity: ${ link.antennas }

outputs:
- label: window
  domain: stream
  dtype: complex
  vlen: ${ zakotfs.port_lengths(link).window }

asserts:
- ${ isinstance(link, zakotfs.Link) }

templates:
  imports: from gnuradio import zakotfs
  make: zakotfs.burst_sync(${link})
  callbacks:
  - <% from gnuradio.zakotfs import _grc %>${ _grc.fixed_callback(context, 'link') }

documentation: |-
  Finds each burst, reads its header, and tracks carrier and clock through it. An output item is one frame's window, aligned, at the waveform's own rate and scaled to a signal power of about 1. With several antennas there is an input for each, and an item holds their windows one after the other.

  A burst's first frame is tagged burst, with the header's fields and the noise. Its last is tagged burst_end, with the measurements.

file_format: 1

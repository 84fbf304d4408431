id: zakotfs_burst_builder
label: Burst Builder
category: '[Zak-OTFS]/Transmit Stages'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: link

inputs:
- label: window
  domain: stream
  dtype: complex
  vlen: ${ zakotfs.port_lengths(link, sending=True).window }

outputs:
- domain: stream
  dtype: complex

asserts:
- ${ isinstance(link, zakotfs.Link) }

templates:
  imports: from gnuradio import zakotfs
  make: zakotfs.burst_builder(${link})
  callbacks:
  - <% from gnuradio.zakotfs import _grc %>${ _grc.fixed_callback(context, 'link') }

documentation: |-
  Joins a packet's frames behind a preamble and a coded header, scales the burst to a peak of at most 1, and resamples it to the link's sample rate.

  It needs the Packet Encoder's burst tags. Each burst is padded with zeros and tagged tx_sob, burst_len and tx_eob.

file_format: 1

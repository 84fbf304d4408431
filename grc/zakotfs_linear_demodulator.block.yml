id: zakotfs_linear_demodulator
label: Linear Demodulator
category: '[Zak-OTFS]/Receive Stages'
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
  vlen: ${ zakotfs.port_lengths(link).window }

outputs:
- label: grid
  domain: stream
  dtype: complex
  vlen: ${ zakotfs.port_lengths(link).grid }
- label: unfolded
  domain: stream
  dtype: complex
  vlen: ${ zakotfs.port_lengths(link).unfolded }
  optional: true

asserts:
- ${ isinstance(link, zakotfs.Link) }
- ${ 'linear_demodulator' in link._spec.blocks }

templates:
  imports: from gnuradio import zakotfs
  make: zakotfs.linear_demodulator(${link})
  callbacks:
  - <% from gnuradio.zakotfs import _grc %>${ _grc.fixed_callback(context, 'link') }

documentation: |-
  Filters a frame of DFT-s-OFDM, AFDM, multicarrier OTFS or a plug-in to its band, and undoes its synthesis.

  grid: the waveform's cells, in C order.
  unfolded: the samples at the chip rate, on which the generic receiver works.

file_format: 1

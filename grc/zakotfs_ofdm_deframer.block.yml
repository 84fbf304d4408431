id: zakotfs_ofdm_deframer
label: OFDM Deframer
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
- ${ 'ofdm_deframer' in link._spec.blocks }

templates:
  imports: from gnuradio import zakotfs
  make: zakotfs.ofdm_deframer(${link})
  callbacks:
  - <% from gnuradio.zakotfs import _grc %>${ _grc.fixed_callback(context, 'link') }

documentation: |-
  Drops each cyclic prefix and takes the FFT.

  grid: symbols x sub-carriers, one symbol after another.
  unfolded: the correlation and the power of the cyclic prefixes, which show the Doppler shift.

file_format: 1

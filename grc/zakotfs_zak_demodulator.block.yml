id: zakotfs_zak_demodulator
label: Zak Demodulator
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
- ${ 'zak_demodulator' in link._spec.blocks }

templates:
  imports: from gnuradio import zakotfs
  make: zakotfs.zak_demodulator(${link})
  callbacks:
  - <% from gnuradio.zakotfs import _grc %>${ _grc.fixed_callback(context, 'link') }

documentation: |-
  The matched filter on both axes, and the Zak transform.

  grid: M x N values, one delay bin after another.
  unfolded: the matched filter's samples, before the time window folds them to M N.

file_format: 1

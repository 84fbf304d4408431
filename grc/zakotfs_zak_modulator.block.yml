id: zakotfs_zak_modulator
label: Zak Modulator
category: '[Zak-OTFS]/Transmit Stages'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: link

inputs:
- label: symbols
  domain: stream
  dtype: complex
  vlen: ${ zakotfs.port_lengths(link).symbols }

outputs:
- label: window
  domain: stream
  dtype: complex
  vlen: ${ zakotfs.port_lengths(link, sending=True).window }

asserts:
- ${ isinstance(link, zakotfs.Link) }
- ${ 'zak_modulator' in link._spec.blocks }

templates:
  imports: from gnuradio import zakotfs
  make: zakotfs.zak_modulator(${link})
  callbacks:
  - <% from gnuradio.zakotfs import _grc %>${ _grc.fixed_callback(context, 'link') }

documentation: |-
  Places one frame's symbols and the pilot on the delay-Doppler grid, takes the inverse Zak transform, and shapes the pulses on both axes.

  An output item is the frame's window: its samples at twice the bandwidth, with the pulses' tails. The Burst Builder overlaps and adds them.

file_format: 1

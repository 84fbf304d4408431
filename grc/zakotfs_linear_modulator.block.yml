id: zakotfs_linear_modulator
label: Linear Modulator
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
- ${ 'linear_modulator' in link._spec.blocks }

templates:
  imports: from gnuradio import zakotfs
  make: zakotfs.linear_modulator(${link})
  callbacks:
  - <% from gnuradio.zakotfs import _grc %>${ _grc.fixed_callback(context, 'link') }

documentation: |-
  Adds the pilot to one frame's symbols, synthesizes the frame and shapes its spectrum, for DFT-s-OFDM, AFDM, multicarrier OTFS or a plug-in.

  An output item is the frame's window of samples, for the Burst Builder.

file_format: 1

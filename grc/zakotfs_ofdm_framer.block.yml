id: zakotfs_ofdm_framer
label: OFDM Framer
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
- ${ 'ofdm_framer' in link._spec.blocks }

templates:
  imports: from gnuradio import zakotfs
  make: zakotfs.ofdm_framer(${link})
  callbacks:
  - <% from gnuradio.zakotfs import _grc %>${ _grc.fixed_callback(context, 'link') }

documentation: |-
  Places one slot's symbols and the DMRS on the sub-carriers, and makes the OFDM symbols with their cyclic prefixes. On a zak-over-ofdm link it precodes the symbols first.

  An output item is the slot's window of samples, for the Burst Builder.

file_format: 1

id: zakotfs_packet_encoder
label: Packet Encoder
category: '[Zak-OTFS]/Transmit Stages'
flags: [python, throttle]

parameters:
- id: link
  label: Link
  dtype: raw
  default: link
- id: mcs
  label: MCS
  dtype: raw
  default: ''
  hide: ${ 'part' if mcs is None else 'none' }

inputs:
- domain: message
  id: pdus
  optional: true

outputs:
- label: symbols
  domain: stream
  dtype: complex
  vlen: ${ zakotfs.port_lengths(link).symbols }

asserts:
- ${ isinstance(link, zakotfs.Link) }
- ${ mcs is None or mcs in range(28 if link.mcs_table == 2 else 29) }

templates:
  imports: from gnuradio import zakotfs
  make: |-
    zakotfs.packet_encoder(${link})
    % if str(mcs).strip():
    self.${id}.set_mcs(int(${mcs}))
    % endif
  callbacks:
  - set_mcs(int(${ str(mcs).strip() or str(link) + '.mcs' }))
  - <% from gnuradio.zakotfs import _grc %>${ _grc.fixed_callback(context, 'link') }

documentation: |-
  Codes each PDU as one 5G NR transport block, scrambles it and maps it to QAM. An output item is one frame's data symbols, and a packet's first is tagged burst.

  A PDU's dictionary may set mcs, mcs_table and sequence. One that is empty or over 65,535 bytes is dropped with a warning.

  MCS: blank takes the link's. It may be changed while the flowgraph runs, and receivers follow, since each burst's header tells it.

file_format: 1

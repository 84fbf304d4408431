id: zakotfs_transmitter
label: Packet Transmitter
category: '[Zak-OTFS]'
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
- domain: stream
  dtype: complex

asserts:
- ${ isinstance(link, zakotfs.Link) }
- ${ mcs is None or mcs in range(28 if link.mcs_table == 2 else 29) }

templates:
  imports: from gnuradio import zakotfs
  make: |-
    zakotfs.transmitter(${link})
    % if str(mcs).strip():
    self.${id}.set_mcs(int(${mcs}))
    % endif
  callbacks:
  - set_mcs(int(${ str(mcs).strip() or str(link) + '.mcs' }))
  - <% from gnuradio.zakotfs import _grc %>${ _grc.fixed_callback(context, 'link') }

documentation: |-
  The whole transmitter, for the link's waveform. Each PDU of 1 to 65,535 bytes becomes one burst at the link's sample rate, with a peak of at most 1.

  A burst is padded with zeros and tagged tx_sob, burst_len and tx_eob. No samples flow between bursts, so the PDUs set the pace and no Throttle is needed. A PDU's dictionary may set mcs, mcs_table and sequence.

  MCS: blank takes the link's. It may be changed while the flowgraph runs, and receivers follow, since each burst's header tells it.

file_format: 1

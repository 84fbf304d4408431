id: zakotfs_packet_view
label: Packet Error View
category: '[Zak-OTFS]/Views'
flags: [python, need_qt_gui]

parameters:
- id: link
  label: Link
  dtype: raw
  default: link
- id: title
  label: Title
  dtype: string
  default: '"Packets"'
- id: period
  label: Update Period (s)
  dtype: real
  default: '0.1'
  hide: part
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  hide: part

inputs:
- domain: message
  id: bursts

asserts:
- ${ isinstance(link, zakotfs.Link) }
- ${ 0.01 <= period <= 60 }

templates:
  imports: from gnuradio import zakotfs
  make: |-
    zakotfs.packet_view(${link}, ${title}, ${period})
    ${ gui_hint() % ('self.%s.widget' % id) }
  callbacks:
  - <% from gnuradio.zakotfs import _grc %>${ _grc.fixed_callback(context, 'link', 'title', 'period') }

documentation: |-
  The share of the last 50 packets that were lost, with the totals and the mean SNR. Connect both pdus and failures of a Packet Receiver or a Packet Decoder to bursts.

  A burst that was never detected counts once a later one shows the gap in the sequence numbers.

file_format: 1

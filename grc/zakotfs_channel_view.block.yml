id: zakotfs_channel_view
label: Channel View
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
  default: '"Channel"'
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
- label: taps
  domain: stream
  dtype: complex
  vlen: ${ zakotfs.port_lengths(link).taps }

asserts:
- ${ isinstance(link, zakotfs.Link) }
- ${ 0.01 <= period <= 60 }

templates:
  imports: from gnuradio import zakotfs
  make: |-
    zakotfs.channel_view(${link}, ${title}, ${period})
    ${ gui_hint() % ('self.%s.widget' % id) }
  callbacks:
  - <% from gnuradio.zakotfs import _grc %>${ _grc.fixed_callback(context, 'link', 'title', 'period') }

documentation: |-
  A heat map of the latest frame's channel against delay and Doppler, in dB below its peak. Connect the taps of a Packet Receiver or of Pilot Acquisition.

  For Zak-OTFS each cell is one tap of the effective channel. For CP-OFDM the map is the two-dimensional Fourier transform of the slot's gains. Delay and Doppler count from the receiver's timing and carrier.

file_format: 1

id: zakotfs_constellation_view
label: Constellation View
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
  default: '"Constellation"'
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
- label: symbols
  domain: stream
  dtype: complex
  vlen: ${ zakotfs.port_lengths(link).symbols }

asserts:
- ${ isinstance(link, zakotfs.Link) }
- ${ 0.01 <= period <= 60 }

templates:
  imports: from gnuradio import zakotfs
  make: |-
    zakotfs.constellation_view(${link}, ${title}, ${period})
    ${ gui_hint() % ('self.%s.widget' % id) }
  callbacks:
  - <% from gnuradio.zakotfs import _grc %>${ _grc.fixed_callback(context, 'link', 'title', 'period') }

documentation: |-
  The latest frames' equalized symbols, before any decoder feedback. Connect the symbols of a Packet Receiver or of an LSMR Equalizer.

file_format: 1

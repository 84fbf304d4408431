id: zakotfs_spectrum_view
label: Spectrum View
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
  default: '"Spectrum"'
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
- domain: stream
  dtype: complex

asserts:
- ${ isinstance(link, zakotfs.Link) }
- ${ 0.01 <= period <= 60 }

templates:
  imports: from gnuradio import zakotfs
  make: |-
    zakotfs.spectrum_view(${link}, ${title}, ${period})
    ${ gui_hint() % ('self.%s.widget' % id) }
  callbacks:
  - <% from gnuradio.zakotfs import _grc %>${ _grc.fixed_callback(context, 'link', 'title', 'period') }

documentation: |-
  The power spectral density of the latest samples, which are at the link's sample rate.

file_format: 1

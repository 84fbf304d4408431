id: zakotfs_lsmr_equalizer
label: LSMR Equalizer
category: '[Zak-OTFS]/Receive Stages'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: link
- id: equalizer
  label: Equalizer Function
  dtype: raw
  default: ''
  hide: ${ 'part' if equalizer is None else 'none' }
- id: detector
  label: Detector Function
  dtype: raw
  default: ''
  hide: ${ 'part' if detector is None else 'none' }

inputs:
- label: grid
  domain: stream
  dtype: complex
  vlen: ${ zakotfs.port_lengths(link).grid }
- label: unfolded
  domain: stream
  dtype: complex
  vlen: ${ zakotfs.port_lengths(link).unfolded }
- label: taps
  domain: stream
  dtype: complex
  vlen: ${ zakotfs.port_lengths(link).taps }
- label: noise
  domain: stream
  dtype: float
  vlen: ${ zakotfs.port_lengths(link).noise }

outputs:
- label: llr
  domain: stream
  dtype: float
  vlen: ${ zakotfs.port_lengths(link).llr }
- label: symbols
  domain: stream
  dtype: complex
  vlen: ${ zakotfs.port_lengths(link).symbols }
  optional: true

asserts:
- ${ isinstance(link, zakotfs.Link) }
- ${ equalizer is None or callable(equalizer) or isinstance(equalizer, str) }
- ${ detector is None or callable(detector) or isinstance(detector, str) }
- ${ equalizer is None or detector is None }

templates:
  imports: from gnuradio import zakotfs
  make: zakotfs.lsmr_equalizer(${link}${ ', equalizer=' + str(equalizer) if str(equalizer).strip() else '' }${ ', detector=' + str(detector) if str(detector).strip() else '' })
  callbacks:
  - <% from gnuradio.zakotfs import _grc %>${ _grc.fixed_callback(context, 'link', 'equalizer', 'detector') }

documentation: |-
  Equalizes each frame and demaps it. The link's waveform and receiver choose the kernel: for Zak-OTFS with the paper receiver it is LSMR over all the data at once.

  llr: at the burst's modulation order; a positive one means 0.
  symbols: the equalized symbols, for the Constellation View.

  Equalizer Function: f(frame, taps) -> (symbols, variances), in place of the C++ kernel. The symbols are unbiased, with one variance for each or one for all.
  Detector Function: f(frame, taps, qm) -> LLRs, in place of the equalizer and the demapper. It gives qm for each symbol, positive for 0.
  Write the function in a Python Module block, or name it in quotes as "FILE.py:FUNCTION". zakotfs.ZakFrame(link) and zakotfs.OfdmFrame(link) say where pilots and data lie. One that raises stops the flowgraph and shows its traceback.

file_format: 1

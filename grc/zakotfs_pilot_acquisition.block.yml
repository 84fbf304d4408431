id: zakotfs_pilot_acquisition
label: Pilot Acquisition
category: '[Zak-OTFS]/Receive Stages'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: link
- id: estimator
  label: Estimator Function
  dtype: raw
  default: ''
  hide: ${ 'part' if estimator is None else 'none' }

inputs:
- label: grid
  domain: stream
  dtype: complex
  vlen: ${ zakotfs.port_lengths(link).grid }
- label: unfolded
  domain: stream
  dtype: complex
  vlen: ${ zakotfs.port_lengths(link).unfolded }

outputs:
- label: taps
  domain: stream
  dtype: complex
  vlen: ${ zakotfs.port_lengths(link).taps }
- label: noise
  domain: stream
  dtype: float
  vlen: ${ zakotfs.port_lengths(link).noise }

asserts:
- ${ isinstance(link, zakotfs.Link) }
- ${ estimator is None or callable(estimator) or isinstance(estimator, str) }

templates:
  imports: from gnuradio import zakotfs
  make: zakotfs.pilot_acquisition(${link}${ ', estimator=' + str(estimator) if str(estimator).strip() else '' })
  callbacks:
  - <% from gnuradio.zakotfs import _grc %>${ _grc.fixed_callback(context, 'link', 'estimator') }

documentation: |-
  Estimates each frame's channel from its pilots, with the estimator of the link's waveform and receiver.

  taps: for Zak-OTFS the effective channel, delays x Dopplers; for CP-OFDM the gain of each cell.
  noise: the effective noise variance, including the estimation error.

  Estimator Function: f(frame) -> (taps, noise), in place of the C++ kernel. frame has grid, unfolded and noise; the noise returned is the effective noise variance, including the estimation error.
  Write the function in a Python Module block, or name it in quotes as "FILE.py:FUNCTION". zakotfs.ZakFrame(link) and zakotfs.OfdmFrame(link) say where pilots and data lie. One that raises stops the flowgraph and shows its traceback.

file_format: 1

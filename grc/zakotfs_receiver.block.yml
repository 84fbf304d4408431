id: zakotfs_receiver
label: Packet Receiver
category: '[Zak-OTFS]'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: link
- id: live
  label: Live Source
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
- id: estimator
  label: Estimator Function
  dtype: raw
  default: ''
  hide: ${ 'part' if estimator is None else 'none' }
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
- domain: stream
  dtype: complex
  multiplicity: ${ link.antennas }

outputs:
- label: taps
  domain: stream
  dtype: complex
  vlen: ${ zakotfs.port_lengths(link).taps }
  optional: true
- label: symbols
  domain: stream
  dtype: complex
  vlen: ${ zakotfs.port_lengths(link).symbols }
  optional: true
- domain: message
  id: pdus
  optional: true
- domain: message
  id: failures
  optional: true

asserts:
- ${ isinstance(link, zakotfs.Link) }
- ${ estimator is None or callable(estimator) or isinstance(estimator, str) }
- ${ equalizer is None or callable(equalizer) or isinstance(equalizer, str) }
- ${ detector is None or callable(detector) or isinstance(detector, str) }
- ${ equalizer is None or detector is None }

templates:
  imports: from gnuradio import zakotfs
  make: zakotfs.receiver(${link}${ ', estimator=' + str(estimator) if str(estimator).strip() else '' }${ ', equalizer=' + str(equalizer) if str(equalizer).strip() else '' }${ ', detector=' + str(detector) if str(detector).strip() else '' }, live=${live})
  callbacks:
  - <% from gnuradio.zakotfs import _grc %>${ _grc.fixed_callback(context, 'link', 'live', 'estimator', 'equalizer', 'detector') }

documentation: |-
  The whole receiver, for the link's waveform. It takes samples of any gain at the link's sample rate, and finds timing, carrier, clock, MCS and length for itself. There is an input for each of the link's Receive Antennas.

  pdus: each packet whose CRC held, with snr_db, cfo_hz, clock_ppm, mcs, sequence and sample in its dictionary.
  failures: that dictionary alone, for each burst whose CRC failed.
  taps, symbols: for the Channel View and the Constellation View. They cost nothing when left open.

  Live Source: choose Yes behind a radio. Decoder feedback then takes only the time that is left, so it cannot cause an overflow, and a failure that went without has feedback_skipped in its dictionary. With No, the result depends on the samples alone.

  Estimator Function: f(frame) -> (taps, noise), in place of the C++ kernel. frame has grid, unfolded and noise; the noise returned is the effective noise variance, including the estimation error.
  Equalizer Function: f(frame, taps) -> (symbols, variances), in place of the C++ kernel. The symbols are unbiased, with one variance for each or one for all.
  Detector Function: f(frame, taps, qm) -> LLRs, in place of the equalizer and the demapper. It gives qm for each symbol, positive for 0.
  Write the function in a Python Module block, or name it in quotes as "FILE.py:FUNCTION". zakotfs.ZakFrame(link) and zakotfs.OfdmFrame(link) say where pilots and data lie. One that raises stops the flowgraph and shows its traceback. With any of them there is no decoder feedback, unless one has a parameter called feedback.

file_format: 1

id: zakotfs_channel_emulator
label: Channel Emulator
category: '[Zak-OTFS]'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: link
- id: model
  label: Model
  dtype: enum
  default: veh-a
  options: [none, awgn, veh-a, tdl-a, tdl-b, tdl-c, tdl-d, tdl-e, tdla30, tdlb100, tdlc300, epa,
    eva, etu, ntn-tdl-a, ntn-tdl-b, ntn-tdl-c, ntn-tdl-d, hst, hst-bs1, hst-bs3, hst-bs1-500a,
    hst-bs1-500b, hst-bs3-500a, hst-bs3-500b, hf-low-quiet, hf-low-moderate, hf-low-disturbed,
    hf-mid-quiet, hf-mid-moderate, hf-mid-disturbed, hf-mid-disturbed-nvis, hf-high-quiet,
    hf-high-moderate, hf-high-disturbed, file]
  option_labels: [None, AWGN, Veh-A, TDL-A, TDL-B, TDL-C, TDL-D, TDL-E, TDLA30, TDLB100, TDLC300,
    EPA, EVA, ETU, NTN-TDL-A, NTN-TDL-B, NTN-TDL-C, NTN-TDL-D, HST, HST-BS1, HST-BS3, HST-BS1-500A,
    HST-BS1-500B, HST-BS3-500A, HST-BS3-500B, HF low quiet, HF low moderate, HF low disturbed,
    HF mid quiet, HF mid moderate, HF mid disturbed, HF mid disturbed NVIS, HF high quiet,
    HF high moderate, HF high disturbed, Path or response file]
- id: path_file
  label: File
  dtype: file_open
  hide: ${ 'none' if model == 'file' else 'all' }
- id: snapshot_rate
  label: Snapshot Rate (Hz)
  dtype: raw
  default: None
  hide: ${ 'part' if model == 'file' else 'all' }
- id: snr
  label: SNR (dB)
  dtype: raw
  default: '20'
  hide: ${ 'all' if model == 'none' else 'none' }
- id: delay_spread
  label: Delay Spread (s)
  dtype: raw
  default: None
  hide: ${ 'all' if model in ('none', 'awgn') else 'none' }
- id: rms_delay_spread
  label: RMS Delay Spread (s)
  dtype: raw
  default: None
  hide: ${ 'all' if model in ('none', 'awgn') else 'part' if rms_delay_spread is None else 'none' }
- id: doppler
  label: Max Doppler (Hz)
  dtype: raw
  default: None
  hide: ${ 'part' if model in ('none', 'awgn') else 'none' }
- id: speed
  label: Speed (m/s)
  dtype: raw
  default: None
  hide: ${ 'part' if speed is None else 'none' }
- id: freq
  label: Carrier (Hz)
  dtype: raw
  default: None
  hide: ${ 'part' if freq is None else 'none' }
- id: doppler_spectrum
  label: Doppler Spectrum
  dtype: enum
  default: None
  options: [None, "'shift'", "'jakes'", "'flat'", "'gauss'"]
  option_labels: [The model's own, One shift, Jakes, Flat, Gaussian]
  hide: part
- id: fading
  label: Fading
  dtype: enum
  default: None
  options: [None, "'rayleigh'", "'phase'", "'none'"]
  option_labels: [The model's own, Rayleigh, Random phase, Fixed]
  hide: part
- id: correlation
  label: Antenna Correlation
  dtype: raw
  default: "'low'"
  hide: ${ 'none' if link.antennas > 1 else 'all' }
- id: antenna_imbalance
  label: Antenna Imbalance (dB)
  dtype: real
  default: '0'
  hide: ${ 'none' if link.antennas > 1 else 'all' }
- id: renew
  label: Bursts per Draw
  dtype: int
  default: '1'
  hide: part
- id: seed
  label: Seed
  dtype: int
  default: '0'
  hide: part
- id: signal_power
  label: Signal Power
  dtype: raw
  default: None
  hide: part
- id: cfo
  label: Carrier Offset (Hz)
  category: Radio Faults
  dtype: real
  default: '0'
- id: cfo_rate
  label: Carrier Drift (Hz/s)
  category: Radio Faults
  dtype: real
  default: '0'
  hide: part
- id: clock_ppm
  label: Clock Offset (ppm)
  category: Radio Faults
  dtype: real
  default: '0'
- id: phase_noise
  label: Phase Noise (Hz)
  category: Radio Faults
  dtype: raw
  default: '0'
  hide: part
- id: dc
  label: DC (of signal rms)
  category: Radio Faults
  dtype: real
  default: '0'
  hide: part
- id: iq_gain
  label: IQ Gain Error (dB)
  category: Radio Faults
  dtype: real
  default: '0'
  hide: part
- id: iq_phase
  label: IQ Phase Error (deg)
  category: Radio Faults
  dtype: real
  default: '0'
  hide: part
- id: backoff
  label: Amplifier Back-off (dB)
  category: Radio Faults
  dtype: raw
  default: "'off'"
  hide: part
- id: amplifier
  label: Amplifier
  category: Radio Faults
  dtype: enum
  default: "'rapp'"
  options: ["'rapp'", "'polynomial'"]
  option_labels: [Rapp, Polynomial (R4-163314)]
  hide: ${ 'all' if backoff == 'off' else 'part' }
- id: gain
  label: Gain (dB)
  category: Radio Faults
  dtype: real
  default: '0'
  hide: part

inputs:
- domain: stream
  dtype: complex

outputs:
- domain: stream
  dtype: complex
  multiplicity: ${ link.antennas }

asserts:
- ${ model != 'file' or len(path_file) > 0 }
- ${ delay_spread is None or rms_delay_spread is None }
- ${ speed is None or freq is not None or doppler is not None }
- ${ renew >= 0 and seed >= 0 }
- ${ abs(clock_ppm) <= 10000 }
- ${ freq is not None if isinstance(phase_noise, str) else phase_noise >= 0 }

templates:
  imports: from gnuradio import zakotfs
  make: |-
    zakotfs.channel_emulator(${link}, ${ path_file if model == 'file' else repr(str(model)) },
        snr=${ None if model == 'none' else snr }, channel_delay_spread=${delay_spread},
        rms_delay_spread=${rms_delay_spread}, speed=${speed}, freq=${freq},
        doppler_spectrum=${doppler_spectrum}, snapshot_rate=${snapshot_rate},
        channel_doppler=${doppler}, fading=${fading}, renew=${renew}, seed=${seed},
        correlation=${correlation}, antenna_imbalance=${antenna_imbalance},
        signal_power=${signal_power}, cfo=${cfo}, cfo_rate=${cfo_rate}, clock_ppm=${clock_ppm},
        phase_noise=${phase_noise}, dc=${dc}, iq_gain=${iq_gain}, iq_phase=${iq_phase},
        backoff=${backoff}, amplifier=${amplifier}, channel_gain=${gain})
  callbacks:
  - set_snr(${ None if model == 'none' else snr })
  - set_delay_spread(${delay_spread})
  - set_doppler(${doppler})
  - set_rms_delay_spread(${rms_delay_spread})
  - set_speed(${speed})
  - set_freq(${freq})
  - configure(snapshot_rate=${snapshot_rate})
  - set_correlation(${correlation})
  - set_antenna_imbalance(${antenna_imbalance})
  - set_renew(${renew})
  - set_seed(${seed})
  - set_cfo(${cfo})
  - set_cfo_rate(${cfo_rate})
  - set_clock_ppm(${clock_ppm})
  - set_phase_noise(${phase_noise})
  - set_dc(${dc})
  - set_iq_gain(${iq_gain})
  - set_iq_phase(${iq_phase})
  - set_backoff(${backoff})
  - set_gain(${gain})
  - <% from gnuradio.zakotfs import _grc %>${ _grc.fixed_callback(context, 'link', 'path_file', 'signal_power') }

documentation: |-
  A doubly-spread channel with fractional delays and Doppler shifts, then noise and a radio's faults, at the link's sample rate. The numbers may be changed while it runs.

  File: a list of paths, or a time-varying response in .npz, .mat or .h5, which is replayed from its first snapshot. Give Snapshot Rate if the file has no times.
  SNR: the mean signal power over the noise in the signal's band, or 'off'.
  Delay Spread, Max Doppler: the last path's delay and the largest shift. None takes the model's or the path file's own, or else the link's.
  RMS Delay Spread: in place of Delay Spread, as TR 38.901 states it.
  Speed, Carrier: in place of Max Doppler. A speed may carry a unit, as in '120km/h'.
  Doppler Spectrum: with Jakes, Flat or Gaussian, each Rayleigh path fades by itself through a burst. For Gaussian, Max Doppler is twice the standard deviation.
  Antenna Correlation: of the fading at the link's antennas, each of which has an output: 'low', 'medium', 'high' or a number from 0 to 1.
  Antenna Imbalance: the attenuation of the signal at every antenna but the first.
  Bursts per Draw: paths are drawn again after this many bursts, and never inside one; 0 keeps the first draw. Bursts are known by tx_sob or burst_len tags, or else by runs of zeros.
  Signal Power: the mean power of the input, to which SNR, DC and back-off refer. None takes that of the link's transmitter.
  Clock Offset: positive where the transmitter's clock is fast. Burst tags are corrected for it, so the block may feed a USRP Sink.
  Phase Noise: the oscillators' line width at 3 dB, or 'tr38.803' for that report's model at Carrier.
  Amplifier Back-off: the saturation power over the mean signal power, or 'off'.
  Amplifier: Rapp's curve, or the measured gain and phase of 3GPP R4-163314. It is oversampled, so that regrowth does not alias.

file_format: 1

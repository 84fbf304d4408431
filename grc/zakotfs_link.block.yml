id: zakotfs_link
label: Link
category: '[Zak-OTFS]'
flags: [show_id, not_dsp, disable_bypass, python]

parameters:
- id: profile
  label: Profile or File
  dtype: string
  default: paper
  options: [paper, 5mhz, 20mhz, 40mhz, leo]
- id: waveform
  label: Waveform
  dtype: string
  options: ['', zak, ofdm, zak-over-ofdm, dft-s-ofdm, afdm, mc-otfs]
  hide: ${ zakotfs._grc.hide('waveform', locals()) }
- id: mcs
  label: MCS
  dtype: raw
  hide: ${ zakotfs._grc.hide('mcs', locals()) }
- id: mcs_table
  label: MCS Table
  dtype: raw
  hide: ${ zakotfs._grc.hide('mcs_table', locals()) }
- id: modulation
  label: Modulation
  dtype: string
  options: ['', qpsk, 16qam, 64qam, 256qam]
  hide: ${ zakotfs._grc.hide('modulation', locals()) }
- id: code_rate
  label: Code Rate
  dtype: raw
  hide: ${ zakotfs._grc.hide('code_rate', locals()) }
- id: snr_bandwidth
  label: SNR Bandwidth (Hz)
  dtype: raw
  hide: ${ zakotfs._grc.hide('snr_bandwidth', locals()) }
- id: packet_size
  label: Packet Size (bytes)
  dtype: raw
  hide: ${ zakotfs._grc.hide('packet_size', locals()) }
- id: sample_rate
  label: Sample Rate (Hz)
  dtype: raw
  hide: ${ zakotfs._grc.hide('sample_rate', locals()) }
- id: delay_spread
  label: Delay Spread (s)
  dtype: raw
  hide: ${ zakotfs._grc.hide('delay_spread', locals()) }
- id: max_doppler
  label: Max Doppler (Hz)
  dtype: raw
  hide: ${ zakotfs._grc.hide('max_doppler', locals()) }
- id: max_cfo
  label: Max Carrier Offset (Hz)
  dtype: raw
  hide: ${ zakotfs._grc.hide('max_cfo', locals()) }
- id: max_cfo_rate
  label: Max Carrier Drift (Hz/s)
  dtype: raw
  hide: ${ zakotfs._grc.hide('max_cfo_rate', locals()) }
- id: antennas
  label: Receive Antennas
  dtype: raw
  hide: ${ zakotfs._grc.hide('antennas', locals()) }
- id: receiver
  label: Receiver
  dtype: string
  options: ['', paper, best, generic]
  hide: ${ zakotfs._grc.hide('receiver', locals()) }
- id: feedback_rounds
  label: Feedback Rounds
  dtype: raw
  hide: ${ zakotfs._grc.hide('feedback_rounds', locals()) }
- id: threads
  label: Threads
  dtype: raw
  hide: ${ zakotfs._grc.hide('threads', locals()) }
- id: bandwidth
  label: Bandwidth (Hz)
  category: Zak-OTFS
  dtype: raw
  hide: ${ zakotfs._grc.hide('bandwidth', locals()) }
- id: frame_time
  label: Frame Time (s)
  category: Zak-OTFS
  dtype: raw
  hide: ${ zakotfs._grc.hide('frame_time', locals()) }
- id: doppler_period
  label: Doppler Period (Hz)
  category: Zak-OTFS
  dtype: raw
  hide: ${ zakotfs._grc.hide('doppler_period', locals()) }
- id: grid
  label: Grid (M, N)
  category: Zak-OTFS
  dtype: raw
  hide: ${ zakotfs._grc.hide('grid', locals()) }
- id: pulse
  label: Pulse
  category: Zak-OTFS
  dtype: string
  options: ['', sinc, gauss, gauss-sinc, rrc]
  hide: ${ zakotfs._grc.hide('pulse', locals()) }
- id: own_pulse
  label: Own Pulse
  category: Zak-OTFS
  dtype: raw
  hide: ${ zakotfs._grc.hide('own_pulse', locals()) }
- id: doppler_pulse
  label: Doppler Pulse
  category: Zak-OTFS
  dtype: raw
  hide: ${ zakotfs._grc.hide('doppler_pulse', locals()) }
- id: alpha
  label: Alpha
  category: Zak-OTFS
  dtype: raw
  hide: ${ zakotfs._grc.hide('alpha', locals()) }
- id: doppler_alpha
  label: Doppler Alpha
  category: Zak-OTFS
  dtype: raw
  hide: ${ zakotfs._grc.hide('doppler_alpha', locals()) }
- id: roll_off
  label: Delay Roll-off
  category: Zak-OTFS
  dtype: raw
  hide: ${ zakotfs._grc.hide('roll_off', locals()) }
- id: doppler_roll_off
  label: Doppler Roll-off
  category: Zak-OTFS
  dtype: raw
  hide: ${ zakotfs._grc.hide('doppler_roll_off', locals()) }
- id: guard_time
  label: Guard Time (s)
  category: Zak-OTFS
  dtype: raw
  hide: ${ zakotfs._grc.hide('guard_time', locals()) }
- id: pilot
  label: Pilot
  category: Zak-OTFS
  dtype: string
  options: ['', point, spread, interleaved, none]
  hide: ${ zakotfs._grc.hide('pilot', locals()) }
- id: own_pilot
  label: Own Pilot
  category: Zak-OTFS
  dtype: raw
  hide: ${ zakotfs._grc.hide('own_pilot', locals()) }
- id: superimposed
  label: Superimposed
  category: Zak-OTFS
  dtype: raw
  options: ['', 'False', 'True']
  hide: ${ zakotfs._grc.hide('superimposed', locals()) }
- id: allocation
  label: Allocation (1 to 5)
  category: Zak-OTFS
  dtype: raw
  hide: ${ zakotfs._grc.hide('allocation', locals()) }
- id: pdr
  label: PDR (dB)
  category: Zak-OTFS
  dtype: raw
  hide: ${ zakotfs._grc.hide('pdr', locals()) }
- id: pilots
  label: Pilots
  category: Zak-OTFS
  dtype: raw
  hide: ${ zakotfs._grc.hide('pilots', locals()) }
- id: spread_slope
  label: Chirp Slope
  category: Zak-OTFS
  dtype: raw
  hide: ${ zakotfs._grc.hide('spread_slope', locals()) }
- id: scs
  label: Sub-carrier Spacing (Hz)
  category: CP-OFDM
  dtype: raw
  hide: ${ zakotfs._grc.hide('scs', locals()) }
- id: prbs
  label: PRBs
  category: CP-OFDM
  dtype: raw
  hide: ${ zakotfs._grc.hide('prbs', locals()) }
- id: extended_cp
  label: Extended Prefix
  category: CP-OFDM
  dtype: raw
  options: ['', 'False', 'True']
  hide: ${ zakotfs._grc.hide('extended_cp', locals()) }
- id: dmrs_symbols
  label: DMRS Symbols
  category: CP-OFDM
  dtype: raw
  hide: ${ zakotfs._grc.hide('dmrs_symbols', locals()) }
- id: dmrs_type
  label: DMRS Type
  category: CP-OFDM
  dtype: raw
  hide: ${ zakotfs._grc.hide('dmrs_type', locals()) }
- id: dmrs_boost
  label: DMRS Boost (dB)
  category: CP-OFDM
  dtype: raw
  hide: ${ zakotfs._grc.hide('dmrs_boost', locals()) }
- id: dmrs_cdm_groups
  label: DMRS CDM Groups
  category: CP-OFDM
  dtype: raw
  hide: ${ zakotfs._grc.hide('dmrs_cdm_groups', locals()) }
- id: slots
  label: Slots in a Frame
  category: CP-OFDM
  dtype: raw
  hide: ${ zakotfs._grc.hide('slots', locals()) }
- id: ofdm_window
  label: Window Overlap
  category: CP-OFDM
  dtype: raw
  hide: ${ zakotfs._grc.hide('ofdm_window', locals()) }
- id: afdm_chirp
  label: AFDM Chirp
  category: Other Waveforms
  dtype: string
  options: ['', afdm, ocdm]
  hide: ${ zakotfs._grc.hide('afdm_chirp', locals()) }
- id: afdm_guard
  label: AFDM Doppler Guard
  category: Other Waveforms
  dtype: raw
  hide: ${ zakotfs._grc.hide('afdm_guard', locals()) }
- id: afdm_symbols
  label: AFDM Symbols
  category: Other Waveforms
  dtype: raw
  hide: ${ zakotfs._grc.hide('afdm_symbols', locals()) }
- id: otfs_guard
  label: OTFS Extra Guard
  category: Other Waveforms
  dtype: raw
  hide: ${ zakotfs._grc.hide('otfs_guard', locals()) }
- id: plugin
  label: Plug-in File
  category: Other Waveforms
  dtype: file_open
  hide: ${ 'none' if plugin else 'part' }
- id: plugin_options
  label: Plug-in Options
  category: Other Waveforms
  dtype: raw
  hide: ${ 'none' if plugin_options else 'part' }

value: ${ zakotfs._grc.link(locals()) }

templates:
  imports: from gnuradio import zakotfs
  var_make: |-
    <% from gnuradio.zakotfs import _grc %>\
    self.${id} = ${id} = zakotfs.Link(${ _grc.arguments(context) })
  callbacks:
  - <% from gnuradio.zakotfs import _grc %>${ _grc.link_callback(context) }

documentation: |-
  The options on which a transmitter and a receiver agree. The other blocks name it by its ID, and expect the ID link unless told otherwise.

  Profile or File: paper (672 kHz, 56 x 12), 5mhz, 20mhz, 40mhz, leo, or the path of a link file.

  A blank parameter takes the profile's value. Only those that apply to the chosen waveform, pulse, pilot and receiver show, and only those count. A number is in Hz, seconds or dB, or is text with a unit, such as '4.7us'. Grid is a pair such as (56, 12), in place of Frame Time and Doppler Period.

  Own Pulse is a function of the position in bins, an array of samples or a file name in quotes, and takes the place of Pulse. Doppler Pulse is any of those, or a name such as 'rrc', for the Doppler axis alone. Own Pilot is an M x N array or a file name in quotes, and takes the place of Pilot.

  Plug-in File is a Python file that defines a waveform on zakotfs.Waveform. Type that waveform's name under Waveform, and give its own options as a dictionary, such as {'pilot_spacing': 42}.

  Sample Rate is that of the radio or the capture; any other than the waveform's own is resampled. Other blocks can use the result, as in link.sample_rate or link.packet_size.

  An impossible link shows as an error here, with the nearest that works. A link is fixed once the flowgraph runs, and warns if a variable that it uses is then changed; to change the MCS, use the transmitter's own parameter.

file_format: 1

id: zakotfs_users
label: Users
category: '[Zak-OTFS]/Several Users'
flags: [show_id, not_dsp, disable_bypass, python]

parameters:
- id: description
  label: File or List
  dtype: raw
  default: "[{'name': 'slow', 'max_doppler': 100}, {'name': 'fast'}]"
- id: waveform
  label: Waveform
  dtype: enum
  default: None
  options: [None, "'zak'", "'ofdm'", "'zak-over-ofdm'"]
  option_labels: [Each user's own, Zak-OTFS, CP-OFDM, Zak-OTFS over CP-OFDM]
- id: guard_band
  label: Guard Band (Hz)
  dtype: raw
  default: None
- id: sample_rate
  label: Sample Rate (Hz)
  dtype: raw
  default: None
  hide: ${ 'part' if sample_rate is None else 'none' }

value: ${ zakotfs.Users(description, waveform=waveform.strip("'") if waveform != 'None' else None, guard_band=guard_band, sample_rate=sample_rate) }

templates:
  imports: from gnuradio import zakotfs
  var_make: self.${id} = ${id} = zakotfs.Users(${description}, waveform=${waveform}, guard_band=${guard_band}, sample_rate=${sample_rate})
  callbacks:
  - <% from gnuradio.zakotfs import _grc %>${ _grc.fixed_callback(context, 'description', 'guard_band', 'sample_rate') }

documentation: |-
  Users who share one band, each with a region, a link and a channel. The other blocks name it by its ID, and expect the ID users unless told otherwise.

  File or List: the path of a users file, in quotes, or a list with a dictionary for each user. A user's keys are name, offset, slot, and any option of a link or a channel. Users without offsets are placed side by side.

  The other parameters override the file's, unless they are None. Other blocks can use the result, as in users.sample_rate or users['fast'].link. Regions that overlap show as an error here.

file_format: 1

id: zakotfs_channel_sensor
label: Channel Sensor
category: '[Zak-OTFS]'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: link
- id: interval
  label: Interval (s)
  dtype: real
  default: '0'
- id: dynamic_range
  label: Dynamic Range (dB)
  dtype: real
  default: '40'
- id: false_alarm
  label: False Alarm Rate
  dtype: real
  default: '0.001'
  hide: part
- id: max_paths
  label: Most Paths
  dtype: int
  default: '16'
  hide: part
- id: search_delay
  label: Search Delay (s)
  dtype: raw
  default: None
  hide: part
- id: search_doppler
  label: Search Doppler (Hz)
  dtype: raw
  default: None
  hide: part

inputs:
- domain: stream
  dtype: complex

outputs:
- domain: message
  id: paths
  optional: true

asserts:
- ${ isinstance(link, zakotfs.Link) }
- ${ interval >= 0 }
- ${ 0 <= dynamic_range <= 80 }
- ${ 1e-12 <= false_alarm <= 0.5 }
- ${ 1 <= max_paths <= 64 }

templates:
  imports: from gnuradio import zakotfs
  make: zakotfs.channel_sensor(${link}, interval=${interval}, dynamic_range=${dynamic_range}, false_alarm=${false_alarm}, max_paths=${max_paths}, search_delay=${search_delay}, search_doppler=${search_doppler})
  callbacks:
  - <% from gnuradio.zakotfs import _grc %>${ _grc.fixed_callback(context, 'link', 'interval', 'dynamic_range', 'false_alarm', 'max_paths', 'search_delay', 'search_doppler') }

documentation: |-
  Finds the paths that each burst crossed, finer than the grid. It takes samples as the Packet Receiver does, decodes them itself, rebuilds what was sent, and fits delay, Doppler shift and gain to all of it. A burst whose CRC fails gives no message.

  paths: a dictionary for each sensed burst, which pmt.to_python reads. Its paths, strongest first, each have delay (s), doppler (Hz) and gain_db, relative to the strongest.

  Interval: the least time in the stream from one sensed burst to the next. The stream waits while a burst is sensed, so a live one needs 0.5 s or more.
  Dynamic Range: paths further than this under the strongest are left out.
  False Alarm Rate: the chance that noise adds a path to a burst.
  Search Delay, Search Doppler: how far to look. None reaches well past the link's spreads.

file_format: 1

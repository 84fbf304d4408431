id: zakotfs_radio_monitor
label: Radio Monitor
category: '[Zak-OTFS]/Radio'
flags: [python]

parameters:
- id: sample_rate
  label: Sample Rate
  dtype: real
  default: samp_rate
- id: fill
  label: Longest Fill (s)
  dtype: real
  default: '0.1'
  hide: part
- id: buffer_time
  label: Buffer (s)
  dtype: real
  default: '1.0'
  hide: part
- id: timestamps
  label: Timestamps
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: [Use, Ignore]
  hide: part

inputs:
- domain: stream
  dtype: complex

outputs:
- domain: stream
  dtype: complex

asserts:
- ${ sample_rate > 0 }
- ${ 0 <= fill <= 60 }
- ${ 0 <= buffer_time <= 60 }

templates:
  imports: from gnuradio import zakotfs
  make: zakotfs.radio_monitor(${sample_rate}, fill=${fill}, buffer=${buffer_time}, timestamps=${timestamps})
  callbacks:
  - <% from gnuradio.zakotfs import _grc %>${ _grc.fixed_callback(context, 'sample_rate', 'fill', 'buffer_time', 'timestamps') }

documentation: |-
  Goes between a USRP or Soapy Source and the receiver. It finds every overflow from the source's tags, and warns of those, of clipping, of too weak a signal, and of a radio that runs at another rate than Sample Rate.

  Longest Fill: up to this much of each gap is filled with zeros, so that a cut burst does not run into the next. The sample after a gap is tagged gap, with the number lost.
  Buffer: the samples that may wait here while the receiver catches up.
  Timestamps: with Ignore, or a radio that has no clock, overflows are counted but not measured or filled. Choose Ignore for an RTL-SDR, whose clock may be wrong.

  counts() has samples, overflows, lost and clipped.

file_format: 1

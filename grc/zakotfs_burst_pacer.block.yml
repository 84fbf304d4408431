id: zakotfs_burst_pacer
label: Burst Pacer
category: '[Zak-OTFS]/Radio'
flags: [python]

parameters:
- id: sample_rate
  label: Sample Rate
  dtype: real
  default: samp_rate
- id: mode
  label: Mode
  dtype: enum
  default: timed
  options: [timed, untimed, continuous]
  option_labels: [Timed bursts, Untimed bursts, Continuous]
- id: sink
  label: USRP Sink ID
  dtype: string
  default: uhd_usrp_sink_0
  hide: ${ 'none' if mode == 'timed' else 'all' }
- id: lead
  label: Lead (s)
  dtype: raw
  default: '"auto"'
  hide: ${ 'none' if mode == 'timed' else 'all' }
- id: padding
  label: Padding (s)
  dtype: real
  default: 100e-6
  hide: part

inputs:
- domain: stream
  dtype: complex
- domain: message
  id: async_msgs
  optional: true

outputs:
- domain: stream
  dtype: complex

asserts:
- ${ sample_rate > 0 }
- ${ lead == "auto" or 0 <= lead <= 60 }
- ${ 0 <= padding <= 10 }

templates:
  imports: |-
    import weakref
    from gnuradio import zakotfs
  # A clock that owned the flowgraph would keep it, and the sink's thread, alive at exit.
  make: |-
    zakotfs.burst_pacer(${sample_rate}, mode="${mode}",
    % if mode == 'timed':
        clock=lambda top=weakref.proxy(self): getattr(top, ${sink}).get_time_now(), lead=${lead},
    % endif
        padding=${padding})
  callbacks:
  - <% from gnuradio.zakotfs import _grc %>${ _grc.fixed_callback(context, 'sample_rate', 'sink', 'lead', 'padding') }

documentation: |-
  Goes between the transmitter and UHD's USRP Sink, whose TSB tag name must be empty. Connect it to the sink directly, so that it can see when the sink stalls. It gathers each burst whole and pads it with zeros, so that the radio's filters and switches do not cut off its ends.

  Timed bursts: each gets a tx_time on the clock of the sink that USRP Sink ID names. One that finds the radio idle is placed Lead ahead, and the next follows after a gap of 20 us. A Lead of "auto" adapts to the host, from 25 to 250 ms.
  Untimed bursts: each goes out as soon as the radio has it.
  Continuous: one endless burst, with zeros where there is nothing to send. A Soapy or PlutoSDR Sink needs this mode, and an empty length tag.

  Connect the sink's async_msgs to this block. The schedule then moves forward after a late burst, and counts() has the underruns, late reports and sequence errors.

  A B2xx holds only about 40 ms of samples at 1.3 MS/s. Give the sink the device arguments num_send_frames=256 to ride out longer stalls.

file_format: 1

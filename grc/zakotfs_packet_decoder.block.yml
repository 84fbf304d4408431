id: zakotfs_packet_decoder
label: Packet Decoder
category: '[Zak-OTFS]/Receive Stages'
flags: [python]

parameters:
- id: link
  label: Link
  dtype: raw
  default: link
- id: feedback
  label: Decoder Feedback
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['Off', 'On']

inputs:
- label: llr
  domain: stream
  dtype: float
  vlen: ${ zakotfs.port_lengths(link).llr }
- label: grid
  domain: stream
  dtype: complex
  vlen: ${ zakotfs.port_lengths(link).grid }
  hide: ${ not feedback }
- label: unfolded
  domain: stream
  dtype: complex
  vlen: ${ zakotfs.port_lengths(link).unfolded }
  hide: ${ not feedback }

outputs:
- domain: message
  id: pdus
  optional: true
- domain: message
  id: failures
  optional: true

asserts:
- ${ isinstance(link, zakotfs.Link) }
- ${ not feedback or link.receiver == 'best' }

templates:
  imports: from gnuradio import zakotfs
  make: zakotfs.packet_decoder(${link})
  callbacks:
  - <% from gnuradio.zakotfs import _grc %>${ _grc.fixed_callback(context, 'link', 'feedback') }

documentation: |-
  Decodes each packet's transport block from its frames' LLRs.

  pdus: each packet whose CRC held, with its measurements in the dictionary.
  failures: that dictionary alone, for each burst whose CRC failed.

  Decoder Feedback: takes the demodulator's outputs too, so that a block that fails is estimated and equalized again, by the C++ kernels. It needs the best or the generic receiver.

file_format: 1

id: zakotfs_users_transmitter
label: Users Transmitter
category: '[Zak-OTFS]/Several Users'
flags: [python, throttle]

parameters:
- id: users
  label: Users
  dtype: raw
  default: users
- id: emulate
  label: Emulate Channels
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']

inputs:
- domain: message
  id: pdus
  multiplicity: ${ len(users) }
  optional: true

outputs:
- domain: stream
  dtype: complex
  multiplicity: ${ users[0].link.antennas if emulate else 1 }

asserts:
- ${ isinstance(users, zakotfs.Users) }

templates:
  imports: from gnuradio import zakotfs
  make: zakotfs.users_transmitter(${users}, ${emulate})
  callbacks:
  - <% from gnuradio.zakotfs import _grc %>${ _grc.fixed_callback(context, 'users', 'emulate') }

documentation: |-
  Sends every user's packets in its own region, as one stream at the users' sample rate with a peak of at most 1. There is one input for each user, in their order. A PDU holds at most that user's packet size.

  No samples flow while no user has a packet, so the PDUs set the pace and no Throttle is needed. The stream has no burst tags.

  Emulate Channels: each user crosses its own channel before they are added, and noise is added that gives each its SNR.

file_format: 1

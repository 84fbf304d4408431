id: zakotfs_user_receiver
label: User Receiver
category: '[Zak-OTFS]/Several Users'
flags: [python]

parameters:
- id: users
  label: Users
  dtype: raw
  default: users
- id: user
  label: Name or Place
  dtype: raw
  default: '0'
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
  multiplicity: ${ users[user].link.antennas }

outputs:
- label: taps
  domain: stream
  dtype: complex
  vlen: ${ zakotfs.port_lengths(users[user].link).taps }
  optional: true
- label: symbols
  domain: stream
  dtype: complex
  vlen: ${ zakotfs.port_lengths(users[user].link).symbols }
  optional: true
- domain: message
  id: pdus
  optional: true
- domain: message
  id: failures
  optional: true

asserts:
- ${ isinstance(users, zakotfs.Users) }
- ${ users[user].name != '' }
- ${ estimator is None or callable(estimator) or isinstance(estimator, str) }
- ${ equalizer is None or callable(equalizer) or isinstance(equalizer, str) }
- ${ detector is None or callable(detector) or isinstance(detector, str) }
- ${ equalizer is None or detector is None }

templates:
  imports: from gnuradio import zakotfs
  make: zakotfs.user_receiver(${users}, ${user}${ ', estimator=' + str(estimator) if str(estimator).strip() else '' }${ ', equalizer=' + str(equalizer) if str(equalizer).strip() else '' }${ ', detector=' + str(detector) if str(detector).strip() else '' }, live=${live})
  callbacks:
  - <% from gnuradio.zakotfs import _grc %>${ _grc.fixed_callback(context, 'users', 'user', 'live', 'estimator', 'equalizer', 'detector') }

documentation: |-
  Receives one user from the whole band, at the users' sample rate. Take one for each user.

  Name or Place: the user's name in quotes, or its place in the list from 0.

  The ports, Live Source and the functions are those of the Packet Receiver, and each dictionary also has user. A neighbour's burst leaves by neither pdus nor failures, though taps and symbols show the frames of one that has this user's band and another slot.

file_format: 1

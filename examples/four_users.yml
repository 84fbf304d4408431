# Four users, adjacent in frequency and in time. docs/users.md lists the keys.
format: zakotfs-users
version: 1
bandwidth: 720 kHz
delay_spread: 2.5 µs
mcs: 4
packet_size: 200
users:
  walker: {slot: 0, max_doppler: 100 Hz, doppler_period: 2 kHz}
  car: {slot: 0, max_doppler: 400 Hz, doppler_period: 4 kHz}
  train: {slot: 1, max_doppler: 1 kHz, doppler_period: 6 kHz}
  plane: {slot: 1, max_doppler: 2 kHz, doppler_period: 12 kHz}

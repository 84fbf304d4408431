format: zakotfs-users
version: 1
guard_band: 40 kHz
sample_rate: 2 MHz
snr: 15
users:
  - {name: slow, offset: -220k, slot: 0, bandwidth: 360k, doppler_period: 2k, max_doppler: 100}
  - {name: fast, offset: -220k, slot: 1, bandwidth: 360k}
  - {name: steady, offset: 336k, snr: 18}

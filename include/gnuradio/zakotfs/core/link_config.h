#pragma once

#include <complex>
#include <memory>
#include <optional>
#include <vector>

namespace gr::zakotfs {

/// The values are those that the burst header carries. A linear waveform has 3 + 4 x its own code.
enum class WaveformKind { zak = 0, ofdm = 1, zak_over_ofdm = 2, linear = 3 };
/// `paper` runs the algorithms of arXiv 2601.15602, and `best` the project's own receiver.
enum class ReceiverKind { paper, best };
/// `rrc` is the root-raised cosine. A `sampled` pulse is given as PulseSamples.
enum class PulseShape { sinc, gauss, gauss_sinc, rrc, sampled };
/// `grid` takes the pilot from ZakConfig::pilot_grid.
enum class PilotKind { point, spread, interleaved, none, grid };

/// A real pulse of any scale, centred on its middle sample, with band-limited interpolation.
struct PulseSamples {
    std::vector<double> values;
    int per_bin = 2; ///< samples per delay or Doppler bin
};

/// The Zak-OTFS frame. Its Doppler period is B / M, and it lasts M N / B seconds.
struct ZakConfig {
    double bandwidth = 672e3; ///< B, Hz
    int delay_bins = 56;      ///< M
    int doppler_bins = 12;    ///< N
    PulseShape pulse = PulseShape::gauss_sinc;
    double delay_roll_off = 0.1; ///< root-raised-cosine only
    double doppler_roll_off = 0; ///< root-raised-cosine only
    int guard_bins = 55;         ///< frames start M N + guard_bins delay bins apart
    PilotKind pilot = PilotKind::point;
    int pilots = 1;       ///< Q, for interleaved pilots
    int spread_slope = 3; ///< of the spread pilot's chirp
    int allocation = 4;   ///< pilot guard strip, 1 (widest) to 5: the article's I to V
    double pdr_db = -5;   ///< pilot-to-data ratio: pilot energy over that of all data

    std::optional<PulseShape> doppler_pulse; ///< if unset, the same shape as `pulse`
    double delay_alpha = 0;                  ///< in a Gaussian's exp(-alpha x^2); 0 for the default
    double doppler_alpha = 0;                ///< the same for the Doppler axis
    PulseSamples delay_samples;              ///< for PulseShape::sampled
    PulseSamples doppler_samples;            ///< the same for Doppler; it must be symmetric
    /// For PilotKind::grid: M x N, delay-major. The PDR sets its scale.
    std::vector<std::complex<float>> pilot_grid;
    bool superimposed = false; ///< put data under `pilot_grid`, with no guard strips
};

/// The CP-OFDM frame, in the terms of 5G NR (TS 38.211).
struct OfdmConfig {
    double spacing = 15e3;    ///< sub-carrier spacing, Hz
    int prbs = 4;             ///< resource blocks of 12 sub-carriers
    int fft_size = 128;       ///< the sample rate is fft_size x spacing
    bool extended_cp = false; ///< 12 symbols per slot in place of 14
    int dmrs_symbols = 4;     ///< symbols per slot that carry DMRS
    int dmrs_type = 2;        ///< configuration type of TS 38.211 7.4.1.1.2
    double dmrs_boost_db = 0; ///< power of a DMRS cell over that of a data cell
    int dmrs_cdm_groups = 1;  ///< DMRS CDM groups without data
    int slots = 1;            ///< per frame
    double window = 0;        ///< overlap of adjacent symbols, as a fraction of the prefix
};

/// A modulation and code rate that need not be in any table of the standard.
struct OwnMcs {
    int qm = 0;      ///< bits per symbol: 2, 4, 6 or 8; 0 if the link uses a table
    double rate = 0; ///< target code rate
};

struct LinearFrame;

/// The description of a link. The defaults are the `paper` profile. Python's `Link` derives one
/// from its options. A constructor that cannot use a value throws std::invalid_argument.
struct LinkConfig {
    WaveformKind waveform = WaveformKind::zak;
    ZakConfig zak;
    OfdmConfig ofdm;
    int mcs = 7;                  ///< index in the MCS table
    int mcs_table = 1;            ///< 1 to 3 (TS 38.214 5.1.3.1), or 0 for `own_mcs`
    double delay_spread = 4.7e-6; ///< s, delay of the last echo that the link is designed for
    double max_doppler = 2e3;     ///< Hz, largest Doppler shift that it is designed for
    double max_cfo = 20e3;        ///< Hz, largest carrier offset that the receiver searches
    double max_cfo_rate = 0;      ///< Hz/s, fastest carrier drift that the receiver tracks
    double capture_rate = 0;      ///< Hz, rate of the samples in and out; 0 is the waveform's own
    ReceiverKind receiver = ReceiverKind::best;
    int feedback_rounds = 8;    ///< most rounds of decoder feedback; `best` receiver only
    int threads = 1;            ///< threads that equalize frames, in a flowgraph
    bool channel_filter = true; ///< false for a CP-OFDM user, to keep its neighbours orthogonal
    OwnMcs own_mcs;             ///< the scheme that MCS table 0 stands for
    int antennas = 1;           ///< receive antennas, 1 to 4
    std::shared_ptr<const LinearFrame> linear; ///< the generic receiver's tables; made in Python
};

} // namespace gr::zakotfs

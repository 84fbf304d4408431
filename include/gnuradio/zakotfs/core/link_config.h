#pragma once

#include <complex>
#include <memory>
#include <optional>
#include <vector>

namespace gr::zakotfs {

/// The values are those of the header's waveform field. A linear waveform is 3 + 4 x its code,
/// which the header carries too.
enum class WaveformKind { zak = 0, ofdm = 1, zak_over_ofdm = 2, linear = 3 };
enum class ReceiverKind { paper, best };
enum class PulseShape { sinc, gauss, gauss_sinc, rrc, sampled };
enum class PilotKind { point, spread, interleaved, none, grid };

/// A real pulse at any scale, centred on its middle sample, and band-limited between samples.
struct PulseSamples {
    std::vector<double> values;
    int per_bin = 2;
};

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
    int allocation = 4;   ///< the paper's I to V
    double pdr_db = -5;   ///< pilot energy over the energy of all data symbols

    std::optional<PulseShape> doppler_pulse; ///< if it is not the shape of `pulse`
    double delay_alpha = 0;                  ///< of a Gaussian shape; 0 is the paper's
    double doppler_alpha = 0;                ///< likewise
    PulseSamples delay_samples;              ///< for PulseShape::sampled
    PulseSamples doppler_samples;            ///< likewise; these must be symmetric
    /// For PilotKind::grid: M x N, delay-major. The PDR sets its scale.
    std::vector<std::complex<float>> pilot_grid;
    bool superimposed = false; ///< data lies under `pilot_grid` even if guard strips would fit
};

struct OfdmConfig {
    double spacing = 15e3; ///< Hz
    int prbs = 4;
    int fft_size = 128;
    bool extended_cp = false;
    int dmrs_symbols = 4;
    int dmrs_type = 2; ///< configuration type of TS 38.211 7.4.1.1.2
    double dmrs_boost_db = 0;
    int dmrs_cdm_groups = 1; ///< that carry no data
    int slots = 1;           ///< in a frame
    double window = 0;       ///< the overlap of adjacent symbols, as a share of the prefix
};

/// A modulation and code rate that need not be in any table of the standard.
struct OwnMcs {
    int qm = 0; ///< bits a symbol; 0 if the link has no such scheme
    double rate = 0;
};

struct LinearFrame;

/// Everything that both ends of a link agree on. The defaults are the `paper` profile.
/// Python's `Link` derives one from friendlier terms; constructors check what they use.
struct LinkConfig {
    WaveformKind waveform = WaveformKind::zak;
    ZakConfig zak;
    OfdmConfig ofdm;
    int mcs = 7;
    int mcs_table = 1;
    double delay_spread = 4.7e-6; ///< s, the most that the link is built for
    double max_doppler = 2e3;     ///< Hz, likewise
    double max_cfo = 20e3;        ///< Hz, likewise
    double max_cfo_rate = 0;      ///< Hz/s, likewise
    double capture_rate = 0;      ///< Hz, at which PDUs count samples; 0 is the waveform's own
    ReceiverKind receiver = ReceiverKind::best;
    int feedback_rounds = 8;    ///< cap on decoder feedback, for the best receiver
    int threads = 1;            ///< over which a receiver spreads frames
    bool channel_filter = true; ///< off among CP-OFDM users, whose orthogonality it would break
    OwnMcs own_mcs;             ///< what MCS table 0 stands for
    int antennas = 1;           ///< of the receiver
    std::shared_ptr<const LinearFrame> linear; ///< the tables of the generic receiver
};

} // namespace gr::zakotfs

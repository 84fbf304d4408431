#pragma once

#include "core/waveforms/generic/posterior.h"
#include "core/waveforms/generic/term_responses.h"

namespace gr::zakotfs::generic {

/// The linear MMSE estimate of the channel from the pilot. Each observation is weighted by the
/// noise and unknown data on it, so guard cells, pilot symbols and superimposed pilots are one
/// case.
class PilotEstimator : public ChannelEstimator {
public:
    PilotEstimator(SharedFrame frame, Timing timing);

    void begin_burst() override;
    float estimate(const Observation& frame, float noise, Span<Sample> taps) override;

private:
    /// The normal equations for one 2 dB step of the SNR, computed at their first use.
    struct Level {
        AlignedVector<float> weights;
        std::vector<Sample> gram;
    };
    const Level& level_for(float noise);

    SharedFrame d_frame;
    const ChannelBasis& d_basis;
    Posterior d_posterior;
    PlanarRows d_responses; ///< one for each term, a spare one, and what was received
    std::vector<Level> d_levels;
    std::vector<Sample> d_matched;
    size_t d_frames = 0;               ///< of this burst so far
    const Level* d_inverted = nullptr; ///< whose covariance the posterior holds
};

/// The same with the decoder's soft symbols as further pilots.
class DataEstimator {
public:
    DataEstimator(SharedFrame frame, Timing timing);

    /// Takes the decoder's posterior means and variances.
    void believe(const SymbolBeliefs& data);
    /// For one antenna. Returns the noise variance plus that of the estimate's error.
    float estimate(const Observation& frame, float noise, Span<Sample> taps);

private:
    void map_uncertainty(Span<const float> variances);
    void weigh_rows(float noise);
    template <class Visit>
    void for_each_term_pair(const Visit& visit) const;
    void add_uncertainty();
    void correct_for_fades();

    SharedFrame d_frame;
    const ChannelBasis& d_basis;
    Operators d_operators;
    TermResponses d_terms;
    Posterior d_posterior;
    PlanarRows d_responses;
    std::vector<float> d_row_variances; ///< the power of the soft symbols' errors on each row
    std::vector<float> d_knot_variances, d_mode_variances, d_sums;
    AlignedVector<float> d_weights;
    AlignedVector<Sample> d_chips, d_grid, d_symbols;
    std::vector<Sample> d_gram, d_matched;
};

} // namespace gr::zakotfs::generic

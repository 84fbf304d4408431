#pragma once

#include "core/waveforms/generic/posterior.h"
#include "core/waveforms/generic/term_responses.h"

namespace gr::zakotfs::generic {

/// The linear MMSE estimate of the channel from the pilot. Each row counts by the noise and the
/// unknown data on it, so guard cells, pilot symbols and a pilot under the data are all one case.
class PilotEstimator : public ChannelEstimator {
public:
    PilotEstimator(SharedFrame frame, Timing timing);

    void begin_burst() override;
    float estimate(const Observation& frame, float noise, Span<Sample> taps) override;

private:
    /// The normal equations for a step of the SNR, which are made when it is first met.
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
    bool d_first_frame = true;
};

/// The same with the decoder's soft symbols as further pilots.
class DataEstimator {
public:
    DataEstimator(SharedFrame frame, Timing timing);

    /// `data` is the posterior.
    void believe(const SymbolBeliefs& data);
    /// For one antenna. Returns what an estimator does.
    float estimate(const Observation& frame, float noise, Span<Sample> taps);

private:
    void weigh_rows(float noise);
    void correct_for_doubt();

    SharedFrame d_frame;
    const ChannelBasis& d_basis;
    Operators d_operators;
    TermResponses d_terms;
    Posterior d_posterior;
    PlanarRows d_responses;
    float d_doubt = 1; ///< the symbols' mean variance
    AlignedVector<float> d_weights;
    AlignedVector<Sample> d_chips, d_grid, d_symbols;
    std::vector<Sample> d_gram, d_matched;
    std::vector<float> d_extra;
};

} // namespace gr::zakotfs::generic

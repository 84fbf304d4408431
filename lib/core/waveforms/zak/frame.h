#pragma once

#include "core/kernels/aligned.h"
#include "core/waveforms/zak/pilot_region.h"
#include "core/waveforms/zak/pulse.h"
#include "core/waveforms/zak/zak_transform.h"

#include <gnuradio/zakotfs/core/waveform.h>

namespace gr::zakotfs {

/// The geometry of a Zak-OTFS frame. Constant, and shared by all stages.
///
/// Pulse n is sent at time n / B, with the frame's centre at 0, and carries sample n mod MN of
/// the inverse Zak transform.
struct ZakFrame {
    static constexpr size_t oversampling = 2;
    /// Delay bins that taps and unfolded samples reach past each end of the delay spread.
    static constexpr int tail = 8;

    explicit ZakFrame(const LinkConfig& link);

    /// Where h_eff[delay, doppler] lies in a channel estimate.
    size_t tap_index(int delay, int doppler) const {
        return (delay - tap_delays.first) * tap_dopplers.size() + (doppler - tap_dopplers.first);
    }
    /// The time window at pulse n, or zero.
    float weight(int n) const {
        const auto index = static_cast<size_t>(n - window.first);
        return index < window.weights.size() ? window.weights[index] : 0;
    }
    /// Whether data lies on every delay bin, and so under the pilot.
    bool superimposed() const { return data_rows.size() == delay_bins; }
    /// The sent grid: the pilots, and these data symbols row by row.
    void fill_grid(Span<const Sample> symbols, Sample* grid) const;
    /// The reverse: the data symbols of a grid, times `gain`.
    void read_data(const Sample* grid, float gain, Span<Sample> symbols) const;
    /// Windows the samples of the pulses from `window.first` on, and folds them to M N.
    void fold(const Sample* pulses, Sample* samples) const;
    /// The adjoint: continues M N samples periodically, and windows them.
    void unfold(const Sample* samples, Sample* pulses) const;

    LinkConfig link;
    Pulse pulse;
    TimeWindow window;
    size_t delay_bins;   ///< M
    size_t doppler_bins; ///< N
    size_t cells;        ///< M N
    ZakTransform transform;
    PilotRegion region;
    int spread_bins; ///< k_max
    int pulse_reach; ///< bins

    std::vector<size_t> pilot_rows; ///< k_p of each point pilot
    size_t pilot_column;            ///< l_p
    std::vector<size_t> data_rows;  ///< delay bins, each of which carries N data symbols
    BinRange read_delays;           ///< the taps that the `paper` receiver estimates
    BinRange read_dopplers;         ///< likewise
    BinRange resolved_dopplers;     ///< the range that the pilots resolve without aliasing
    float data_amplitude = 1;
    float pilot_amplitude = 0;           ///< of each point pilot
    AlignedVector<Sample> pilot_grid;    ///< the sent grid without the data
    AlignedVector<Sample> pilot_samples; ///< its inverse Zak transform

    BinRange tap_delays;
    BinRange tap_dopplers;
    int first_unfolded; ///< the pulse n of the first unfolded sample
    FrameLayout layout;

private:
    std::vector<size_t> guarded_rows();
    void place_data(const std::vector<size_t>& guarded);
    void place_pilots();
    void choose_dopplers();
    void lay_out();
    double peak_amplitude() const;
    template <class Visit>
    void for_each_run(const Visit& visit) const;

    AlignedVector<float> d_paired_weights; ///< each weight twice, for interleaved samples
};

} // namespace gr::zakotfs

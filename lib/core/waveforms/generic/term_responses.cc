#include "core/waveforms/generic/term_responses.h"

#include "core/kernels/vector_kernels.h"

namespace gr::zakotfs::generic {

TermResponses::TermResponses(SharedFrame frame, Timing timing)
    : d_frame(std::move(frame)), d_basis(d_frame->basis(timing)),
      d_padded(d_frame->chips + d_frame->taps),
      d_delayed(d_basis.delay_powers.size() * d_frame->chips), d_response(d_frame->chips) {
    const size_t taps = d_frame->taps, knots = d_frame->knots(), chips = d_frame->chips;
    for (size_t mode = 0; mode < d_basis.delay_powers.size(); ++mode)
        for (size_t tap = taps; tap-- > 0;)
            d_reversed_modes.push_back(d_basis.delay_modes[mode * taps + tap]);
    const PlanarRows track(1, chips);
    for (size_t mode = 0; mode < d_basis.time_powers.size(); ++mode) {
        const float* values = &d_basis.time_modes[mode * knots];
        interpolate_knots(*d_frame, std::vector<Sample>(values, values + knots).data(), track[0]);
        const AlignedVector<float> pairs = paired({track[0].re, chips});
        d_time_modes.insert(d_time_modes.end(), pairs.begin(), pairs.end());
    }
}

void TermResponses::load(const Sample* chips) {
    const size_t taps = d_frame->taps, count = d_frame->chips;
    std::copy_n(chips, count, &d_padded[d_frame->first_tap + taps - 1]);
    for (size_t mode = 0; mode < d_basis.delay_powers.size(); ++mode)
        filter(floats(d_padded.data()), 2, {&d_reversed_modes[mode * taps], taps},
               floats(&d_delayed[mode * count]), 2 * count);
}

const Sample* TermResponses::of(size_t index) {
    const size_t count = d_frame->chips;
    weigh(floats(&d_delayed[d_basis.term_delays[index] * count]),
          &d_time_modes[2 * count * d_basis.term_times[index]], floats(d_response.data()),
          2 * count);
    return d_response.data();
}

} // namespace gr::zakotfs::generic
